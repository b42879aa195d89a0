"""The public calls into R."""

from __future__ import annotations

import gzip
import tempfile
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._stored import stored_as
from .._support.checks import instance, one_of, positive, whole
from ..io.rformat._objects_from_r import R_ATTRIBUTES
from ..io.rformat._patterns_to_r import RESULTS
from ..io.rformat._raster import dimyx_for_eps, fine_pixels, square_dimyx
from ..io.writing._replacing import check_room, failures_named, writable_file, write_whole
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints
from ._covariates import as_covariate, marked_covariates
from ._crossing import RObject
from ._session import RError, session

_LAST_BYTES = {".png": b"IEND\xaeB`\x82", ".pdf": b"%%EOF"}


def has_counterpart(item: Any, functions: bool = True) -> bool:
    if isinstance(item, list | tuple | Mapping):
        return len(item) > 0 and all(
            has_counterpart(each, functions) for each in (item.values() if isinstance(item, Mapping) else item)
        )
    if isinstance(item, pd.DataFrame):
        return R_ATTRIBUTES in item.attrs
    return isinstance(item, (LinearNetwork, NetworkPoints, Field, RObject, *RESULTS)) or (functions and callable(item))


def to_r(
    item: Any,
    *,
    network: LinearNetwork | None = None,
    sparse: bool | None = None,
    pixels: int | None = None,
    dimyx: int | tuple[int, int] | None = None,
    eps: float | tuple[float, float] | None = None,
) -> Any:
    """Make a spatstat object, as an rpy2 object. What cannot cross is an error.

    A network becomes a linnet, points an lpp, a Field a linim and a function a linfun. A list or dict of
    them, or a Field with replicates, becomes a solist. A summary function becomes an fv, and an Envelope an
    envelope. A Cox fit becomes the linim of its intensity, and a prediction that of its mean.

    Parameters
    ----------
    network
        The domain of a function.
    sparse
        Whether the linnet is sparse. By default it is, past 1,000 vertices.
    pixels
        The pixels along the longer side of a linim's image. By default it is on spatstat's default raster.
    dimyx, eps
        Instead, as in spatstat: the rows and columns, or a pixel's width and height. One number serves for both.
    """
    if not has_counterpart(item):
        raise TypeError(
            "to_r() takes networks, points, Fields, functions, summary functions, envelopes, Cox fits, predictions "
            f"and lists of them, not this {type(item).__name__}"
        )
    if sum(option is not None for option in (pixels, dimyx, eps)) > 1:
        raise ValueError("give only one of pixels, dimyx and eps")
    raster = _chosen_raster(dimyx, eps)
    embedded, pixels = session(), None if pixels is None else whole(pixels, "pixels", least=2)
    import rpy2.robjects as robjects

    options = {"network": network, "sparse": sparse, "pixels": pixels, "raster": raster, "redraws": raster is not None}
    with embedded.lock, robjects.default_converter.context() as converter:
        return converter.rpy2py(embedded.run("identity_of", item, convert=False, **options))


def _pair(value: Any, name: str) -> list[Any]:
    if np.shape(value) not in ((), (1,), (2,)):
        raise ValueError(f"{name} must be one number or two, not {value!r}")
    return np.broadcast_to(value, 2).tolist()


def _chosen_raster(dimyx: Any, eps: Any) -> Callable[[LinearNetwork], tuple[int, int]] | None:
    if dimyx is not None:
        rows, columns = (whole(count, "dimyx", least=1) for count in _pair(dimyx, "dimyx"))
        return lambda network: (rows, columns)
    if eps is not None:
        width, height = (positive(size, "eps") for size in _pair(eps, "eps"))
        return lambda network: dimyx_for_eps(network, (width, height))
    return None


def _fine_raster(network: LinearNetwork) -> tuple[int, int]:
    return square_dimyx(network, fine_pixels(network))


def from_r(r_object: Any) -> Any:
    """Convert a spatstat object, given as an rpy2 object. What cannot cross is an error.

    A linnet becomes a LinearNetwork, an lpp NetworkPoints, a linim a Field, a linfun a function of points, and
    an fv or envelope a DataFrame. A list of them becomes a list, or a dict if it has names.
    """
    if not session().is_r_object(r_object) and not isinstance(r_object, RObject):
        raise TypeError(f"from_r() takes an rpy2 object, not a {type(r_object).__name__}")
    return session().run("require_convertible", r_object)


def load(name: str) -> Any:
    """Load a network dataset from the installed spatstat: "chicago", "dendrite", "simplenet" or "spiders"."""
    return session().run("load_dataset", instance(name, str, "name"))


def get(name: str) -> Any:
    """An R function or variable by name, converted if it can be."""
    return session().run("find_object", instance(name, str, "name"))


def call(function: str | RObject, /, *arguments: Any, **named: Any) -> Any:
    """Call an R function by name, converting the arguments and the result.

    Text arguments stay text. A result with no Python counterpart is an `RObject`. R's errors are raised as
    `RError`, and its warnings as `RWarning`. A Field is a linim, but a linfun where it is a covariate, as of lppm.
    """
    if session().run("covariate_taker", function):
        arguments, named = marked_covariates(arguments, named)
    return session().run("call_function", function, *_named_arguments(arguments, named))


def _named_arguments(arguments: tuple[Any, ...], named: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    # A dict, since a list of plain numbers would cross as one vector.
    values = {f"argument{position}": value for position, value in enumerate([*arguments, *named.values()], 1)}
    return values, [""] * len(arguments) + list(named)


def formula(text: str, **variables: Any) -> RObject:
    """An R formula such as "~ x + depth", which can see the given variables. The text is R code.

    Fields on its right side are read exactly. In lppm, it also sees the edge attributes of the pattern's network.
    """
    responses = session().run("response_variables", instance(text, str, "text"))
    marked = {name: value if name in responses else as_covariate(value) for name, value in variables.items()}
    return session().run("make_formula", text, marked)


def printed(item: RObject) -> str:
    return session().run("printed", item)


def save_rds(item: Any, file: Path) -> None:
    serialized = session().run("serialize_object", item)
    write_whole(file, gzip.compress(serialized, compresslevel=6, mtime=0))


class RPlot:
    """A picture that R drew. A notebook shows it.

    Attributes
    ----------
    content, format
        Its bytes, and "png" or "pdf".
    """

    def __init__(self, content: bytes, format: str) -> None:
        self.content, self.format = content, format

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as(RPlot, content=self.content, format=self.format)

    def _repr_png_(self) -> bytes | None:
        return self.content if self.format == "png" else None

    def __repr__(self) -> str:
        return f"<R plot, {self.format.upper()}, {len(self.content):,} bytes>"


def plot(
    item: Any,
    path: str | PathLike[str] | None = None,
    *,
    width: float = 7.0,
    height: float = 6.0,
    dpi: float = 110.0,
    add: Any = None,
    **arguments: Any,
) -> RPlot:
    """Draw with R's ``plot``, which takes the other `arguments`.

    Parameters
    ----------
    path
        A .png or .pdf file to save to.
    width, height
        In inches.
    add
        An object, or a list of them, to draw on top.
    """
    suffix = ".png" if path is None else one_of(Path(path).suffix.lower(), (".png", ".pdf"), "the file's ending")
    size = [positive(width, "width"), positive(height, "height"), positive(dpi, "dpi")]
    layers = [] if add is None else list(add) if isinstance(add, list | tuple) else [add]
    file = None if path is None else writable_file(path)
    with failures_named(file or "R's plot"):
        content = _drawn(suffix, size, *_named_arguments((item,), {"main": ""} | arguments), layers)
    if file is not None:
        write_whole(file, content)
    return RPlot(content, suffix[1:])


def _drawn(suffix: str, *arguments: Any) -> bytes:
    """R's devices report a failed write without its cause, or not at all."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"plot{suffix}")
        try:
            session().run("draw", str(file), *arguments, raster=_fine_raster)
        except RError:
            check_room(file)
            raise
        content = file.read_bytes() if file.exists() else b""
        if not content.rstrip().endswith(_LAST_BYTES[suffix]):
            check_room(file)
            raise OSError("R left the picture unfinished" if content else "R drew nothing")
    return content
