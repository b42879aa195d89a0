"""Read spatstat's objects and data frames from .rds and .RData files, without R."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

from ..._support.checks import instance, listed, one_of
from .._files import existing_file
from ._contents import candidates, descendants, is_list, is_readable, is_spatstat, members, objects, share_a_network
from ._objects_from_r import FromR
from ._parser import parse_file
from ._rvalue import RValue, character
from ._stored_frames import frame_from_r
from ._stored_parts import Parts, class_of, require_decoded

_KINDS = {
    None: "a linnet, lpp, linim or data frame",
    "network": "a linnet, lpp, linim, sf of lines or data frame",
    "points": "an lpp, sf of points or data frame",
}


def read_rds(path: str | PathLike[str], name: str | None = None, *, encoding: str | None = None) -> Any:
    """Read a linnet, lpp, linim or data frame, or a list of them, from an .rds or .RData file. R is not needed.

    A data frame of the package sf becomes a GeoDataFrame.

    Parameters
    ----------
    name
        Which object of a workspace or a list to read, such as "roads" or "results$north". The default is the
        only one of spatstat's, or else the only data frame.
    encoding
        That of text which R left unmarked, such as "cp1252". Files from R 3.6 on say it themselves.
    """
    return _built(_chosen(existing_file(path), name, None, "name", encoding))


def stored_object(
    path: str | PathLike[str], name: str | None, *, wanted: str, option: str, encoding: str | None = None
) -> Any:
    """The one object of the file that is called `name`, or else that plainly gives the `wanted` thing.

    `wanted` is "network" or "points"; for a network, an lpp or linim gives its own. `option` is the argument by
    which the user gives `name`. An object that is named or alone comes back even if it is not of the wanted kind.
    """
    one_of(wanted, ("network", "points"), "wanted")
    value = _chosen(existing_file(path), name, wanted, option, encoding)
    if wanted == "network" and is_spatstat(value):
        # Marks or points that cannot be read are then no obstacle.
        parts = Parts()
        network = parts.network(value)
        return FromR(parts.networks).value(network)
    return _built(value)


def _chosen(file: Path, name: str | None, wanted: str | None, option: str, encoding: str | None) -> RValue:
    value, is_workspace = parse_file(file, encoding)
    prefix = ""
    if name is not None and value is not None and is_list(value):
        entries = members(value)
        named = dict(descendants(entries))
        if instance(name, str, option) not in named:
            require_decoded(value.texts("names"), "an object's name")
            raise ValueError(f"{file} has no object {name!r}; {_choices(entries, objects(entries), wanted, option)}")
        value, is_workspace, prefix = named[name], False, f"{name}$"
    if value is None or not is_list(value):
        if value is None or not is_readable(value):
            subject = f"{name!r} in {file} is" if prefix else f"{file} holds"
            raise TypeError(f"{subject} an R object of class {class_of(value)!r}, not {_KINDS[wanted]}")
        return value
    if wanted is None and not is_workspace and is_readable(value):
        return value
    entries = members(value, prefix)
    found = candidates(entries, wanted)
    if len(found) == 1 or (wanted == "network" and share_a_network(list(found.values()))):
        return next(iter(found.values()))
    if found and wanted is None:
        found |= objects(entries)
    problem = "several objects that could be meant" if found else "nothing that can be used"
    raise ValueError(f"{file} holds {problem}; {_choices(entries, found, wanted, option)}")


def _choices(entries: dict[str, Any], found: dict[str, Any], wanted: str | None, option: str) -> str:
    described = listed((f"{name!r} ({class_of(value)})" for name, value in (found or entries).items()), 10)
    if found:
        return f"give {option}= one of {described}"
    return f"it has {described or 'no objects'}, and {option}= must name {_KINDS[wanted]}"


def _built(value: RValue) -> Any:
    parts = Parts()
    taken_apart = _taken_apart(value, parts)
    return _FromFile(parts.networks).value(taken_apart)


def _taken_apart(value: RValue, parts: Parts) -> RValue:
    if is_list(value):
        names = character(*require_decoded(value.texts("names"), "a name in the list"))
        return RValue("list", [_taken_apart(each, parts) for each in value.data], {"names": names})
    return parts.of(value) if is_spatstat(value) else RValue("list", [value], {"part": character("frame")})


class _FromFile(FromR):
    def _frame(self, part: RValue) -> Any:
        return frame_from_r(part.data[0])
