"""Compiled loops that weigh each pair of points by the circle about the first that passes through the second.

A circle's perimeter is the sum of 1/|slope| over its points. A junction is one point, with the mean absolute slope
of its chains. The circle of radius zero has a point for each way out of its centre.
"""

import numpy as np

from ..._support.checks import Array
from ..._support.compiled import compiled_inline, compiled_inner
from ._ball_loops import ARMS, JUNCTIONS, PIECES, along, find_arms, find_pieces, first_above
from ._balls import Ball, Centres, Chains, Circles, Targets


@compiled_inner
def _find_targets(ball: Ball, targets: Targets, itself: int, limit: float, found: Array) -> int:
    """The distance is concave along a piece, so step inwards from each end until it passes the limit."""
    count = 0
    for index in range(ball.counts[PIECES]):
        piece = ball.pieces[index]
        low, high = targets.first[piece.chain], targets.first[piece.chain + 1]
        if index < 2:
            split = first_above(targets.position, ball.pieces[1].start, low, high)
            low, high = (split, high) if index else (low, split)
        start, length, curvature, first, second = piece.start, piece.length, piece.curvature, piece.first, piece.second
        for backwards in range(2):
            while low < high:
                target = high - 1 if backwards else low
                distance = along(first, second, length, curvature, targets.position[target] - start)
                if distance > limit:
                    break
                if target != itself:
                    found[0, count], found[1, count] = distance, targets.weight[target]
                    count += 1
                low, high = (low, high - 1) if backwards else (low + 1, high)
    return count


@compiled_inner
def _sort(circles: Circles, count: int, scale: float) -> None:
    """Deal the targets into the buckets ⌊distance · scale⌋, and finish with Shell's sort."""
    start, radius, weight, found = circles.bucket_start, circles.radius, circles.weight, circles.found
    for bucket in range(count + 3):
        start[bucket] = 0
    for k in range(count):
        start[int(found[0, k] * scale) + 2] += 1
    fullest = 0
    for bucket in range(2, count + 3):
        fullest = max(fullest, start[bucket])
        start[bucket] += start[bucket - 1]
    for k in range(count):
        bucket = int(found[0, k] * scale) + 1
        radius[start[bucket]], weight[start[bucket]] = found[0, k], found[1, k]
        start[bucket] += 1
    gap = 1
    while 32 * gap < fullest:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            value, carried, slot = radius[k], weight[k], k
            while slot >= gap and radius[slot - gap] > value:
                radius[slot], weight[slot] = radius[slot - gap], weight[slot - gap]
                slot -= gap
            radius[slot], weight[slot] = value, carried
        gap //= 3


@compiled_inline
def _rank(circles: Circles, count: int, scale: float, value: float) -> int:
    """How many of the sorted radii are at most `value`."""
    bucket = int(min(max(value * scale, 0.0), count))
    return first_above(circles.radius, value, circles.bucket_start[bucket], circles.bucket_start[bucket + 1])


@compiled_inline
def _add_point(circles: Circles, first: int, last: int, slope: float) -> None:
    """Give the circles from `first` up to `last` a point with that slope."""
    if slope == 1:
        circles.steps[first] += 1
        circles.steps[max(first, last)] -= 1
    else:
        for k in range(first, last):
            circles.perimeter[k] += 1 / slope


@compiled_inner
def _measure_circles(chains: Chains, ball: Ball, circles: Circles, count: int, scale: float) -> None:
    radius, perimeter, rounding, width = circles.radius, circles.perimeter, chains.rounding, chains.junction_width
    for k in range(count):
        perimeter[k], circles.steps[k] = 0.0, 0
    for index in range(ball.counts[ARMS]):
        arm = ball.arms[index]
        first = _rank(circles, count, scale, arm.low + (width if arm.from_junction else rounding))
        last = _rank(circles, count, scale, arm.high - (width if arm.to_junction else rounding))
        if arm.curvature == 0:
            _add_point(circles, first, last, 1.0)
        else:
            low, squared_slope, bend = arm.low, arm.slope**2, 4 * arm.curvature
            # An unsigned index needs no test for wrapping round, which would stop vector instructions.
            for k in range(np.uint64(first), np.uint64(last)):
                perimeter[k] += 1 / np.sqrt(abs(squared_slope - bend * (radius[k] - low)))
        if arm.owns_peak:
            slope = 1.0 if arm.curvature == 0 else 0.0
            _add_point(circles, last, _rank(circles, count, scale, arm.high + rounding), slope)

    ways_out = 2
    for junction in ball.junctions[: ball.counts[JUNCTIONS]]:
        distance, degree = ball.distance[junction], chains.first_end[junction + 1] - chains.first_end[junction]
        if distance <= rounding:
            ways_out = degree
        first, last = _rank(circles, count, scale, distance - width), _rank(circles, count, scale, distance + width)
        _add_point(circles, first, last, ball.slopes[junction] / degree)

    whole = 0
    for k in range(count):
        whole += circles.steps[k]
        perimeter[k] = perimeter[k] + whole if radius[k] > rounding else ways_out


@compiled_inner
def add_pairs(
    chains: Chains,
    centres: Centres,
    ball: Ball,
    weights: Array,
    itself: Array,
    targets: Targets,
    circles: Circles,
    limits: Array,
    sums: Array,
) -> None:
    """See `Balls.pair_sums`. `itself` is each centre's index among the targets, or -1."""
    for centre in range(len(centres.chain)):
        find_pieces(chains, centres, centre, ball)
        count = _find_targets(ball, targets, itself[centre], limits[-1], circles.found)
        if count == 0:
            continue
        scale = count / limits[-1]
        _sort(circles, count, scale)
        find_arms(chains, ball)
        _measure_circles(chains, ball, circles, count, scale)
        slot = 0
        for k in range(count):
            while circles.radius[k] > limits[slot]:
                slot += 1
            weight = weights[centre] * circles.weight[k] / circles.perimeter[k]
            sums[0, slot] += weight
            sums[1, slot] += weight * circles.radius[k]
