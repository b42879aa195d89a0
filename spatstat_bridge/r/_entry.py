"""The one entry point that the R package calls through reticulate. It must never lead to importing rpy2."""

from __future__ import annotations

import re
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.checks import index_base
from .._support.threadless_pool import host_may_fork
from ..io.rformat._rvalue import RValue, serialize, unserialize
from ..network._graph import LinearNetwork
from . import _gis_verbs  # noqa: F401  (adds its verbs)
from ._crossing import Incoming, Origins, Outgoing, RObject
from ._r_terms import in_r_terms
from ._verbs import FORMER_VERBS, VERBS

# The R package sends the version of the messages that it writes. Every earlier one must stay readable.
PROTOCOL = 2
_NETWORKS_KEPT = 2
_recent_networks: OrderedDict[LinearNetwork, LinearNetwork] = OrderedDict()


class _Caller:
    """The R that made this call. Its objects are known by their position in the list that it holds."""

    def __init__(self, callback: Callable[[bytearray], Any]) -> None:
        self.origins, self._callback = Origins(), callback
        self._networks: list[LinearNetwork] = []

    def read(self, payload: Any) -> Any:
        incoming = _Incoming(unserialize(payload), range(1, 2**31), self)
        self._networks += incoming.networks
        return incoming.result

    def reworded(self, message: str) -> str:
        """In R's terms, and with the numbers that the user's linnet has for any edges that it names."""
        contraction = self.origins.contraction(self._networks[0]) if self._networks else None
        if contraction is None:
            return in_r_terms(message)

        def renumbered(match: re.Match[str]) -> str:
            edges = np.array(match[2].split(", "), dtype=int) - 1
            if edges.max() >= len(contraction.edges):
                return match[0]
            segments = contraction.to_segments(edges, np.zeros(len(edges)))[0] + 1
            return match[1] + ", ".join(map(str, np.unique(segments)))

        return in_r_terms(re.sub(r"\b(edges? )(\d+(?:, \d+)*)", renumbered, message))

    def write(self, fields: dict[str, Any]) -> bytearray:
        """Each message tells R whether a fork made from now on could safely use Python."""
        return serialize(_Outgoing(self).message(fields | {"other_threads": threading.active_count() > 1}))

    def evaluate(self, function: RObject, argument: Any) -> Any:
        reply = self.read(self._callback(self.write({"f": function, "argument": argument})))
        if reply.get("interrupted"):
            raise KeyboardInterrupt
        if "error" in reply:
            raise _CallbackError(reply["error"])
        return reply["value"]


class _CallbackError(Exception):
    """The user's R function failed. The message is already in R's terms."""


class _Incoming(Incoming):
    def _report_repair(self, message: str) -> None:
        """R's users never see the contracted network."""

    def _linnet(self, part: RValue) -> LinearNetwork:
        """R sends the network with every call, so pass on the factorization from the last."""
        network = super()._linnet(part)
        earlier = _recent_networks.pop(network, None)
        if earlier is not None:
            vars(network).update(
                {name: vars(earlier)[name] for name in ("_skeleton", "_segment_index") if name in vars(earlier)}
            )
        _recent_networks[network] = network
        while len(_recent_networks) > _NETWORKS_KEPT:
            _recent_networks.popitem(last=False)
        return network


class _Outgoing(Outgoing):
    def hold(self, handle: Any) -> RValue:
        return self.part("object", held=handle)


def call(protocol: float, verb: str, payload: bytearray, callback: Callable[[bytearray], Any]) -> bytearray:
    """Run a verb. Errors, warnings and Ctrl-C go back as data, for R to signal in its own way."""
    caller, counting = _Caller(callback), index_base.set(1)
    hosting = host_may_fork.set(True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)

        def reply(**outcome: Any) -> bytearray:
            messages = dict.fromkeys(caller.reworded(str(warning.message)) for warning in caught)
            return caller.write({"warnings": list(messages), **outcome})

        try:
            if protocol > PROTOCOL:
                raise ValueError("the Python package is older than this R package; run install_spatstat_bridge() again")
            verbs = VERBS | FORMER_VERBS.get(int(protocol), {})
            return reply(value=verbs[verb](**caller.read(payload)))
        except KeyboardInterrupt:
            return reply(interrupted=True)
        except _CallbackError as error:
            return reply(error=str(error))
        except Exception as error:
            return reply(error=caller.reworded(str(error)) or type(error).__name__)
        finally:
            index_base.reset(counting)
            host_may_fork.reset(hosting)
