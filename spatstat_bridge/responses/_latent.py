"""What a result keeps of the normal field behind it, from which its intervals and scores come."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

from .._stored import Record
from .._support.checks import Array
from ._response import Law

AnyLaw = TypeVar("AnyLaw", bound=Law)


@dataclass(frozen=True, eq=False)
class Latent(Record, Generic[AnyLaw]):
    """The field's `mean` and `variance` are laid out like a Field's values."""

    law: AnyLaw
    mean: Array
    variance: Array

    def interval(self, level: float) -> tuple[Array, Array]:
        return self.law.interval(self.mean, self.variance, level)
