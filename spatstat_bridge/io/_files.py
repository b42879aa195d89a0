"""Finding files, and the libraries that open them."""

from __future__ import annotations

import importlib
import os
from pathlib import Path
from typing import Any

R_SUFFIXES = (".rds", ".rda", ".rdata")


def existing_file(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"expected the path of a file, not a {type(path).__name__}")
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"there is no file {file}; check the path")
    return file


def geo_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(
            f"this needs {name}: install spatstat_bridge with its 'geo' extra, as in pip install '.[geo]'"
        ) from None
