"""Finding files, and replacing them whole or not at all."""

from __future__ import annotations

import importlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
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


def writable_file(path: Any) -> Path:
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent} to write {target.name} in; make it first")
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; give a file's name")
    return target


@contextmanager
def replacing(path: Any) -> Iterator[Path]:
    """A scratch path of the same name, which takes the file's place if the block succeeds."""
    target = writable_file(path).resolve()
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".partial-") as folder:
        scratch = Path(folder) / Path(path).name
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)


def geo_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(
            f"this needs {name}: install spatstat_bridge with its 'geo' extra, as in pip install '.[geo]'"
        ) from None
