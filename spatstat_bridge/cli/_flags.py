"""The library's messages name its arguments, as in crs='EPSG:4326'. Here they are flags."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ARGUMENTS = [
    "crs",
    "to_crs",
    "unit",
    "layer",
    "encoding",
    "decimal",
    "vertices",
    "snap",
    "join_ends",
    "level",
    "largest",
    "x",
    "y",
    "match",
    "route",
    "measure",
    "along",
    "drop",
    "max_distance",
    "nugget",
]
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in _ARGUMENTS}
_WHOLE_SETTINGS = {"level=False": "--no-levels"}
_VALUES = {"True": "", "None": " estimate", "": ""}
# Text in quotes is the user's own, and is matched first so as to be passed over.
_SETTING = re.compile(rf"(?<!\w)'[^']*'|\b({'|'.join(_ARGUMENTS)})=(True|False|None|'[^']*'|\d+(?:\.\d+)?|)")


def in_flags(message: Any, **own_flags: str) -> str:
    def as_flag(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        return _WHOLE_SETTINGS.get(match[0]) or (_FLAGS | own_flags)[match[1]] + _VALUES.get(match[2], f" {match[2]}")

    return _SETTING.sub(as_flag, " ".join(str(message).split()))


@contextmanager
def flags_for(**own_flags: str) -> Iterator[None]:
    """In the block's errors, these arguments have other flags than when the network is read."""
    try:
        yield
    except ValueError as error:
        raise ValueError(in_flags(error, **own_flags)) from None
