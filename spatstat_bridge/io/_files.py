"""Finding files, and the libraries that open them."""

from __future__ import annotations

import os
from pathlib import Path
from types import ModuleType

from .._support.hints import FilePath
from .._support.optional import optional_module

R_SUFFIXES = (".rds", ".rda", ".rdata")


def as_path(path: FilePath) -> Path:
    """With ~ as the home folder, which Python and the shells of Windows leave as it is."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"expected the path of a file, not a {type(path).__name__}")
    return Path(path).expanduser()


def existing_file(path: FilePath) -> Path:
    file = as_path(path)
    if not file.exists():
        raise FileNotFoundError(f"there is no file {file}; check the path")
    return file


def geo_module(name: str) -> ModuleType:
    return optional_module(name, "geo")


def holds_measures() -> bool:
    """Whether shapely's geometries can have M values."""
    shapely = geo_module("shapely")
    return hasattr(shapely, "has_m") and shapely.geos_version >= (3, 12)
