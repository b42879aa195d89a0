"""Libraries that only an extra installs."""

from __future__ import annotations

import importlib
from types import ModuleType


def optional_module(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise ImportError(
            f"this needs {package}, which is in spatstat_bridge's '{extra}' extra; "
            f"install it with: python -m pip install {package}"
        ) from None
