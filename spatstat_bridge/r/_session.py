"""The embedded R."""

from __future__ import annotations

import os
import re
import sys
import threading
import uuid
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.checks import Array, floats, indexes
from .._support.resources import resource
from ..io.rformat._contraction import Contraction
from ..io.rformat._rvalue import RValue, serialize, unserialize
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints
from ._crossing import Incoming, Origins, Outgoing, RObject
from ._installation import check_r, check_spatstat, rpy2_trouble

_SHARED_CODE = ("take-apart.R", "build.R", "images.R", "tables.R")


class RError(RuntimeError):
    """An error raised in R."""


class RWarning(UserWarning):
    """A warning raised in R."""


class RUnavailableError(ImportError):
    """R, spatstat or rpy2 is missing or does not load. The message has the command that mends it."""


def _spare_child_pythons() -> None:
    """R puts the system's library folders on LD_LIBRARY_PATH, and rpy2 copies that here.

    A worker of any other Python would then load the system's libpython. The loader searches them last anyway.
    """
    if "LD_LIBRARY_PATH" in os.environ:
        folders = os.environ["LD_LIBRARY_PATH"].split(":")
        system = r"(/usr)?/lib(64)?(/[^/]*-linux-[^/]*)?/?|"
        os.environ["LD_LIBRARY_PATH"] = ":".join(folder for folder in folders if not re.fullmatch(system, folder))


class Session:
    """Uses rpy2's low-level interface, which has no conversion rules to set or lose."""

    def __init__(self) -> None:
        import rpy2.rinterface as rinterface
        import rpy2.robjects  # noqa: F401  (starts R)
        from rpy2.rinterface_lib import openrlib

        # rpy2's own lock, so that calls which others make through rpy2 wait their turn too.
        self.rinterface, self.lock, self.origins = rinterface, openrlib.rlock, Origins()
        self._failure: BaseException | None = None
        self._exported: dict[str, tuple[Callable[[NetworkPoints], Any], LinearNetwork, Contraction | None]] = {}
        with self.lock:
            base = rinterface.baseenv
            self._code = base["new.env"](parent=base)
            shared = [resource("r_scripts/spatstatbridge/R") / name for name in _SHARED_CODE]
            for file in [*shared, resource("r_scripts/embedded.R")]:
                base["sys.source"](rinterface.StrSexpVector([str(file)]), envir=self._code)
            # R crashes if it calls this after Python has freed it, so the session keeps it.
            self._dispatcher = rinterface.rternalize(lambda key, seg, tp: self._call_exported(key, seg, tp))
            base["options"](spatstatbridge_python=self._dispatcher)
            self.has_spatstat = bool(self._code["attach_spatstat"]()[0])
        _spare_child_pythons()

    def is_r_object(self, value: Any) -> bool:
        return isinstance(value, self.rinterface.Sexp)

    def run(self, verb: str, *arguments: Any, convert: bool = True, **options: Any) -> Any:
        """Call a function of embedded.R. With convert=False the result is a low-level rpy2 object."""
        rinterface = self.rinterface
        with self.lock:
            outgoing = _Outgoing(self, **options)
            payload = serialize(outgoing.message(outgoing.arguments(arguments)))
            self._failure = None
            reply = self._code["respond"](
                self._code[verb],
                rinterface.ByteSexpVector.from_memoryview(memoryview(payload)),
                rinterface.ListSexpVector(outgoing.held),
                rinterface.BoolSexpVector([convert]),
            )
            report, networks, result, held = reply
            outcome = unserialize(report.memoryview())
            if outgoing.as_it_came:
                for network, linnet in zip(outgoing.networks, networks, strict=False):
                    self.origins.remember(network, linnet)
            failure, self._failure = self._failure, None
            for message in outcome["warnings"].data:
                warnings.warn(message, RWarning, stacklevel=3)
            if outcome["interrupted"].data[0]:
                raise KeyboardInterrupt
            if outcome["error"] is not None:
                raise failure or (TypeError if outcome["cannot_cross"].data[0] else RError)(outcome["error"].data[0])
            return Incoming(unserialize(result.memoryview()), held, self).result if convert else result[0]

    def evaluate(self, function: RObject, argument: Any) -> Any:
        return self.run("evaluate_at", function, argument)

    def export(
        self, function: Callable[[NetworkPoints], Any], network: LinearNetwork, contraction: Contraction | None
    ) -> str:
        """A key by which R can call the function for as long as this process lives."""
        key = uuid.uuid4().hex
        self._exported[key] = function, network, contraction
        return key

    def _call_exported(self, key: Any, seg: Any, tp: Any) -> Any:
        """On failure this gives back text, which R turns into its own error."""
        try:
            if key[0] not in self._exported:
                raise ValueError("this linfun calls a Python function of another process; save a linim instead")
            values = _values_at(np.array(seg.memoryview()) - 1, np.array(tp.memoryview()), *self._exported[key[0]])
            return self.rinterface.FloatSexpVector(values.tolist())
        except BaseException as error:
            self._failure = error
            return self.rinterface.StrSexpVector([f"{type(error).__name__}: {error}"])


def _values_at(
    segment: Array,
    t: Array,
    function: Callable[[NetworkPoints], Any],
    network: LinearNetwork,
    contraction: Contraction | None,
) -> Array:
    """Missing on a part of the linnet that has no length, where our network has no points."""
    values, reached = np.full(len(t), np.nan), np.ones(len(t), bool)
    if contraction is not None:
        reached = ~contraction.is_stranded(indexes(segment, "seg", contraction.segment_count, "point", "segment"))
        segment, t = contraction.to_edges(segment[reached], t[reached])
    values[reached] = floats(function(network.points(segment, t)), "the function's result")
    return values


class _Outgoing(Outgoing):
    """Also passes rpy2's objects through, and makes a linfun of a Python function."""

    def __init__(self, session: Session, network: LinearNetwork | None = None, **options: Any) -> None:
        super().__init__(session, **options)
        self._session, self._domain = session, network
        self._functions: list[tuple[RValue, Any]] = []

    def arguments(self, arguments: tuple[Any, ...]) -> RValue:
        """A function's domain is the network of the other arguments, so functions are finished last."""
        converted = RValue("list", [self.value(argument) for argument in arguments])
        for placeholder, function in self._functions:
            network = self._domain or next(iter(self.networks), None)
            if network is None:
                raise TypeError("a Python function needs a network to become a linfun; use to_r(function, network=...)")
            key = self._session.export(function, network, self.contraction(network))
            part = self.part("linfun", network=network, key=key)
            placeholder.data, placeholder.attributes = part.data, part.attributes
        return converted

    def value(self, value: Any) -> RValue | None:
        if self._session.is_r_object(value):
            return self.hold(value)
        if callable(value) and not isinstance(value, RObject) and not hasattr(value, "to_frame"):
            self._functions.append((RValue("list", []), value))
            return self._functions[-1][0]
        return super().value(value)


_starting = threading.Lock()
_sessions: list[Session] = []


def _unavailable(name: str, state: str, remedy: str | None) -> RUnavailableError:
    return RUnavailableError(f"{name}: {state}. To mend it: {remedy}")


def session() -> Session:
    with _starting:
        if not _sessions:
            if "rpycall" in sys.modules:  # reticulate's own module
                raise RUnavailableError("rpy2 can crash R from inside reticulate; use the R package spatstatbridge")
            try:
                _sessions.append(Session())
            except Exception as error:
                if (finding := check_r()).remedy is None:
                    missing = isinstance(error, ModuleNotFoundError)
                    finding = rpy2_trouble("not installed" if missing else f"does not load ({error})")
                raise _unavailable(*finding) from None
    if not _sessions[0].has_spatstat:
        raise _unavailable(*check_spatstat())
    return _sessions[0]


def available() -> bool:
    """Whether R, spatstat and rpy2 all work here. This starts R."""
    try:
        session()
    except RUnavailableError:
        return False
    return True
