"""A formula for the mean, as covariates that can be worked out anywhere."""

from __future__ import annotations

from typing import Any

from ..network._field import Field


def covariates_with_formula(formula: str | None, covariates: Any, data: Field) -> Any:
    """What a fit takes as its covariates."""
    if formula is None:
        return covariates
    raise NotImplementedError("formulas are not available yet; give covariates")
