"""Compiled loops of fast simulation. Over sites, the innermost runs over copies, and takes vector instructions."""

import math

import numpy as np

from .._support.checks import Array
from .._support.compiled import compiled_inner, compiled_sum
from ..network.distance._skeleton import Factor

_TAIL_START = 3.6541528853610088  # with which 256 layers of equal area cover the normal density


def _ziggurat() -> tuple[Array, Array, Array]:
    """Marsaglia and Tsang's layers, for a position of 23 bits. Layer 0 is the base, and layer 1 the top.

    Gives each one's width per unit of position (again, negated, for the sign bit), the position below which it
    lies wholly under the density, and the density at its edge.
    """
    base_height = math.exp(-(_TAIL_START**2) / 2)
    area = _TAIL_START * base_height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edge = np.zeros(256)
    edge[255] = _TAIL_START
    for layer in range(255, 1, -1):
        edge[layer - 1] = math.sqrt(-2 * math.log(area / edge[layer] + math.exp(-(edge[layer] ** 2) / 2)))
    unit = np.append(area / base_height, edge[1:]) / 2**23
    inside = np.rint(np.roll(edge, 1) / unit)
    return (
        np.append(unit, -unit).astype(np.float32),
        inside.astype(np.uint32),
        np.exp(-(edge**2) / 2).astype(np.float32),
    )


_UNIT, _INSIDE, _HEIGHT = _ziggurat()

# SFC64's four words, whether half of its last output is left, and that half.
Stream = tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]


@compiled_inner
def _next_bits(stream: Stream) -> tuple[np.uint64, Stream]:
    """32 random bits: the lower and then the upper half of each output."""
    a, b, c, counter, has_spare, spare = stream
    if has_spare:
        return spare, (a, b, c, counter, np.uint64(0), spare)
    output = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    a, b, c = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + output
    return output & np.uint64(0xFFFFFFFF), (a, b, c, counter + np.uint64(1), np.uint64(1), output >> np.uint64(32))


@compiled_inner
def _uniform(bits: np.uint64) -> np.float32:
    return np.float32(bits >> np.uint64(8)) * np.float32(2.0**-24)


@compiled_inner
def _from_the_tail(stream: Stream) -> tuple[np.float32, Stream]:
    while True:
        first, stream = _next_bits(stream)
        second, stream = _next_bits(stream)
        excess = -np.log1p(-_uniform(first)) * np.float32(1 / _TAIL_START)
        if -2 * np.log1p(-_uniform(second)) > excess * excess:
            return np.float32(_TAIL_START) + excess, stream


@compiled_inner
def fill_normals(state: Array, out: Array) -> None:
    """numpy's single-precision normals from SFC64, whose state stays in registers. Advances `state`."""
    stream = state[0], state[1], state[2], state[3], state[4], state[5]
    for index in range(len(out)):
        while True:
            bits, stream = _next_bits(stream)
            layer, position = bits & np.uint64(255), bits >> np.uint64(9)
            # Looking the sign up avoids a branch that would be mispredicted half of the time.
            value = np.float32(position) * _UNIT[bits & np.uint64(511)]
            if position < _INSIDE[layer]:
                break
            if layer == 0:
                size, stream = _from_the_tail(stream)
                value = -size if position & np.uint64(256) else size
                break
            bits, stream = _next_bits(stream)
            height = _HEIGHT[layer] + _uniform(bits) * (_HEIGHT[layer - np.uint64(1)] - _HEIGHT[layer])
            if height < np.exp(-0.5 * value * value):
                break
        out[index] = value
    state[0], state[1], state[2], state[3], state[4], state[5] = stream


@compiled_inner
def colour_junctions(factor: Factor, values: Array) -> None:
    """Turn standard normals into A at the junctions, from the roots down."""
    for node in range(len(values) - 1, -1, -1):
        own = values[node]
        for copy in range(len(own)):
            own[copy] *= factor.scale[node]
        for entry in range(factor.start[node], factor.start[node + 1]):
            ancestor, weight = values[factor.ancestor[entry]], factor.weight[entry]
            for copy in range(len(own)):
                own[copy] += weight * ancestor[copy]


@compiled_inner
def walk_chains(junctions: Array, ends: Array, steps: Array, normals: Array, bridge: Array, out: Array) -> None:
    for site in range(len(ends)):
        first, second, noise, row = junctions[ends[site, 0]], junctions[ends[site, 1]], normals[site], out[site]
        fraction, kept, sd = steps[site, 0], steps[site, 1], steps[site, 2]
        for copy in range(len(bridge)):
            bridge[copy] = kept * bridge[copy] + sd * noise[copy]
        for copy in range(len(bridge)):
            row[copy] = (1 - fraction) * first[copy] + fraction * second[copy] + bridge[copy]


@compiled_inner
def wave_arguments(
    auxiliary: Array,
    group: Array,
    a: Array,
    log_site_factor: Array,
    rate: Array,
    waves: Array,
    angle: Array,
    log_envelope: Array,
) -> None:
    """The arguments of each wave's cosine and exponential, reduced so that single precision holds them.

    `waves[group]` has three rows: frequency and phase, in turns, and log amplitude.
    """
    for site in range(len(group)):
        frequency, phase, log_amplitude = waves[group[site], 0], waves[group[site], 1], waves[group[site], 2]
        row, angles, envelopes = auxiliary[site], angle[site], log_envelope[site]
        own_a, own_factor = a[site], log_site_factor[site]
        for copy in range(len(rate)):
            turns = frequency[copy] * row[copy] + phase[copy]
            angles[copy] = 2 * np.pi * (turns - np.rint(turns))
            # The floor keeps clear of subnormal numbers, which are slow.
            envelopes[copy] = max(log_amplitude[copy] + own_factor - rate[copy] * own_a, -50.0)


@compiled_sum
def sum_products(first: Array, second: Array, out: Array) -> None:
    for site in range(len(out)):
        total, left, right = 0.0, first[site], second[site]
        for copy in range(len(left)):
            total += left[copy] * right[copy]
        out[site] = total
