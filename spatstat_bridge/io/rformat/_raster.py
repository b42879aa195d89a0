"""The pixels and samples in which a linim holds a Field."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._support.checks import Array, counted
from ..._support.memory import require_memory
from ...network._field import Field
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints

# Peak memory in doubles, in Python and R together: once for the work, and again for each image's copies.
_PER_PIXEL, _PER_PIXEL_OF_IMAGE = 12, 6
_PER_SAMPLE, _PER_SAMPLE_OF_IMAGE = 16, 24


class Raster:
    """Square pixels over a network's frame, `pixels` of them along its longer side, for so many `images`."""

    def __init__(self, network: LinearNetwork, pixels: int | None, images: int) -> None:
        remedy = "ask for fewer replicates at a time" if pixels is None else "give a smaller pixels="
        pixels = pixels or int(np.clip(10 * np.sqrt(len(network.edges)), 128, 1024))
        frame = np.array([network.window.xrange, network.window.yrange])
        sides = np.ptp(frame, axis=1)
        shape = np.maximum(2, np.round(pixels * sides / sides.max()))
        self._pixel = sides.max() / pixels
        require_memory(
            shape.prod() * (_PER_PIXEL + images * _PER_PIXEL_OF_IMAGE)
            + network.lengths.sum() / self._pixel * (_PER_SAMPLE + images * _PER_SAMPLE_OF_IMAGE),
            f"{counted(images, 'image')} of {shape[0]:,.0f} x {shape[1]:,.0f} pixels, with R's copies,",
            remedy,
        )
        self._columns, self._rows = shape.astype(int)
        x, y = (frame[axis, 0] + (np.arange(shape[axis]) + 0.5) * sides[axis] / shape[axis] for axis in (0, 1))
        centres = network.project(np.column_stack([np.repeat(x, self._rows), np.tile(y, self._columns)]))
        self._crossed = np.flatnonzero(np.asarray(centres.snap_distance) <= 0.501 * np.hypot(*(sides / shape)))
        self._centres = centres[self._crossed]

    def images(self, field: Field) -> Iterator[Array]:
        """A matrix for each replicate, missing off the network."""
        for values in np.atleast_2d(field._or_missing(self._centres)):
            image = np.full(self._rows * self._columns, np.nan)
            image[self._crossed] = values
            yield image.reshape(self._columns, self._rows).T

    def even_samples(self, sites: NetworkPoints) -> NetworkPoints:
        """spatstat integrates by the plain mean on each edge, so its samples must be evenly spaced."""
        network = sites.network
        counts = np.bincount(sites.edge, minlength=len(network.edges))
        if counts.all():
            even = network._cell_midpoints(counts)
            if np.allclose(sites.t[np.lexsort((sites.t, sites.edge))], even.t, rtol=0, atol=1e-9):
                return sites
        return network._cell_midpoints(np.maximum(8 * counts, np.ceil(network.lengths / self._pixel).astype(np.int64)))
