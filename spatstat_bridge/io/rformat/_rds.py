"""Read spatstat's objects from .rds and .RData files, without R.

With no R to run the shared R code, this module takes the stored lists into the same parts itself.
"""

from __future__ import annotations

import warnings
from os import PathLike
from typing import Any

import numpy as np

from ..._support.checks import listed
from .._files import existing_file
from ._objects_from_r import FromR
from ._rvalue import NA_INTEGER, RValue, character, decode_text, named_list

_VECTORS = {"LGL": "logical", "INT": "integer", "REAL": "double", "CPLX": "complex", "RAW": "raw"}
_READABLE = {"linnet", "lpp", "linim"}
_NOTES = "spatstatbridge"


def read_rds(path: str | PathLike[str], name: str | None = None) -> Any:
    """Read a linnet, lpp or linim, or a list of them, from an .rds or .RData file. R is not needed.

    Parameters
    ----------
    name
        Which object of an .RData file to read, if it holds several such.
    """
    import rdata

    file = existing_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the file's extension
            parsed = rdata.parser.parse_data(file.read_bytes()).object
    except Exception as error:
        raise ValueError(
            f"{file} cannot be read as R data ({type(error).__name__}: {error}); save it again with saveRDS()"
        ) from None
    if parsed.info.type.name == "LIST":  # a workspace
        stored = _pairs(parsed)
        readable = [each for each, value in stored.items() if _is_readable(value)]
        if name is None and len(readable) == 1:
            name = readable[0]
        if name not in stored:
            raise ValueError(
                f"{file} holds {listed(stored, 10)}; give name= one that is a linnet, lpp or linim "
                f"({listed(readable, 10) or 'none is'})"
            )
        value = stored[name]
    else:
        value = _converted(parsed)
    if not _is_readable(value):
        kind = "NULL" if value is None else (value.texts("class") or [value.type])[0]
        raise TypeError(f"{file} holds an R object of class {kind!r}, not a linnet, lpp or linim")
    return _built(value)


def _is_readable(value: RValue | None) -> bool:
    if value is None or value.type != "list":
        return False
    return bool(_READABLE & set(value.texts("class"))) or (len(value.data) > 0 and all(map(_is_readable, value.data)))


def _pairs(node: Any) -> dict[str, Any]:
    items = {}
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        items[tag.value.value.decode()] = _converted(node.value[0])
        node = node.value[1]
    return items


def _converted(node: Any) -> RValue | None:
    """From rdata's parse tree. Code, environments and S4 objects become None."""
    kind = node.info.type.name
    if kind in _VECTORS:
        data = node.value
        if kind in ("LGL", "INT"):
            data = np.ma.filled(data.astype(np.int32), NA_INTEGER)
        value = RValue(_VECTORS[kind], np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data))
    elif kind == "STR":
        value = character(
            *(None if each.value is None else decode_text(each.value, each.info.gp) for each in node.value)
        )
    elif kind == "VEC":
        value = RValue("list", [_converted(each) for each in node.value])
    else:
        return None
    value.attributes = _pairs(node.attributes)
    return value


def _part(kind: str, **items: Any) -> RValue:
    return named_list(items, part=character(kind))


def _built(value: RValue) -> Any:
    classes = value.texts("class")
    if not _READABLE & set(classes):
        items = [_built(each) for each in value.data]
        names = value.texts("names")
        return dict(zip(names, items, strict=True)) if len(set(names)) == len(items) else items
    if "linnet" in classes:
        return FromR([]).value(_linnet(value))
    if "lpp" in classes:
        return FromR([]).value(_lpp(value))
    samples = value.attributes["df"]
    if samples["values"].type != "double":
        raise TypeError("only a linim of real numbers can be read")
    sites = _part("lpp", network=_linnet(value.attributes["L"]), seg=samples["mapXY"], tp=samples["tp"])
    return FromR([]).value(_part("linim", sites=sites, values=samples["values"]))


def _note(value: RValue, name: str) -> Any:
    notes = value.attributes.get(_NOTES)
    return None if notes is None else notes[name]


def _table(marks: RValue | None, notes: RValue | None) -> RValue | None:
    if marks is None or (marks.type == "list" and not marks.data):
        return None
    names, columns = (marks.texts("names"), marks.data) if marks.type == "list" else (["marks"], [marks])
    restored = {}
    if notes is not None:
        restored = dict(
            zip(notes["in_r"].data, zip(notes["names"].data, notes["notes"].data, strict=True), strict=True)
        )
    original, types = zip(*(restored.get(name, (name, "")) for name in names), strict=True)
    return _part("table", names=character(*original), columns=RValue("list", columns), notes=character(*types))


def _linnet(network: RValue) -> RValue:
    window, vertices = network["window"], network["vertices"]
    if window["type"].data[0] == "mask":
        raise ValueError("a network with a pixel mask as its window cannot be read; in R, use as.polygonal() on it")
    unit = window["units"]
    return _part(
        "linnet",
        **{name: vertices[name] for name in ("x", "y")},
        **{name: network[name] for name in ("from", "to")},
        **{name: window[name] for name in ("xrange", "yrange")},
        **{name: _note(network, name) for name in ("crs", "source_crs")},
        rings=window["bdry"] or RValue("list", []),
        unit=character(unit["singular"].data[0], unit["plural"].data[0]),
        multiplier=unit["multiplier"],
        edge_data=_table(network["lines"]["marks"], _note(network, "edge_data")),
        vertex_data=_table(vertices["marks"], _note(network, "vertex_data")),
    )


def _lpp(pattern: RValue) -> RValue:
    frame = pattern["data"]["df"]
    if len(frame.data) < len(pattern["data"]["vname"].data):
        raise TypeError("this lpp has marks that are objects rather than plain columns; remove those in R")
    places = {name: frame[name] for name in ("x", "y", "seg", "tp")}
    marks = named_list({name: frame[name] for name in frame.texts("names") if name not in places})
    return _part("lpp", network=_linnet(pattern["domain"]), marks=_table(marks, _note(pattern, "marks")), **places)
