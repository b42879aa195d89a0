"""What a workspace or a stored list holds, and which of it is meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ._rvalue import RValue
from ._stored_frames import geometry_kinds, is_frame
from ._stored_parts import Parts

_SPATSTAT = {"linnet", "lpp", "linim"}
_LISTS = {"anylist", "listof"}

Entries = dict[str, Any]


def is_list(value: RValue | None) -> bool:
    """A mere container, unlike a fitted model or a data frame."""
    if value is None or value.type != "list":
        return False
    classes = set(value.texts("class")) - {"list", "AsIs"}
    if not classes or classes & _LISTS:
        return True
    return not (classes & _SPATSTAT or is_frame(value)) and len(value.data) > 0 and all(map(is_spatstat, value.data))


def is_spatstat(value: RValue | None) -> bool:
    """A linnet, lpp or linim, or a list of nothing else."""
    if value is None or value.type != "list":
        return False
    if is_list(value):
        return len(value.data) > 0 and all(map(is_spatstat, value.data))
    return bool(_SPATSTAT.intersection(value.texts("class")))


def is_readable(value: RValue | None) -> bool:
    if value is None or value.type != "list":
        return False
    if is_list(value):
        return len(value.data) > 0 and all(map(is_readable, value.data))
    return is_spatstat(value) or is_frame(value)


def members(container: RValue, prefix: str = "") -> Entries:
    """By name, or by R's position where that is missing or repeated."""
    names = container.texts("names") or [""] * len(container.data)
    entries: Entries = {}
    for position, (name, value) in enumerate(zip(names, container.data, strict=True), 1):
        is_usable = name and prefix + name not in entries
        entries[prefix + (name if is_usable else f"[[{position}]]")] = value
    return entries


def descendants(entries: Entries) -> Iterator[tuple[str, Any]]:
    """The entries, and those of the lists among them, which have names like roads$north."""
    for name, value in entries.items():
        yield name, value
        if is_list(value):
            yield from descendants(members(value, f"{name}$"))


def objects(entries: Entries) -> Entries:
    """Those that can be read, out of any lists."""
    return {name: value for name, value in descendants(entries) if not is_list(value) and is_readable(value)}


def candidates(entries: Entries, wanted: str | None) -> Entries:
    """What could be meant by "network", "points", or None for anything.

    spatstat's objects come before data frames, and those that stand alone before those in lists with other things.
    """
    alone = {name: value for name, value in entries.items() if is_spatstat(value)}
    if wanted is None and alone:
        return alone
    everything = objects(entries)
    for group in (objects(alone), everything):
        found = {name: value for name, value in group.items() if _is_wanted_spatstat(value, wanted)}
        if found:
            return found
    return {name: value for name, value in everything.items() if _is_wanted_frame(value, wanted)}


def share_a_network(values: list[RValue]) -> bool:
    """With the same marks, window and CRS too."""
    if not all(map(is_spatstat, values)):
        return False
    parts = Parts()
    for value in values:
        parts.network(value)
    return len(parts.networks) == 1


def _is_wanted_spatstat(value: RValue, wanted: str | None) -> bool:
    return "lpp" in value.texts("class") if wanted == "points" else is_spatstat(value)


def _is_wanted_frame(value: RValue, wanted: str | None) -> bool:
    if wanted is None or not is_frame(value):
        return is_frame(value)
    kinds = geometry_kinds(value)
    if kinds is None:
        return "fv" not in value.texts("class")  # a summary function has no places
    return ("LINESTRING" if wanted == "network" else "POINT") in kinds
