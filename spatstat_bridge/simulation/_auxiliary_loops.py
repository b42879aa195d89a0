"""Compiled loops of fast simulation. The innermost always runs over copies, and takes vector instructions."""

import numpy as np

from .._support.checks import Array
from .._support.compiled import compiled_inner, compiled_sum
from ..network.distance._skeleton import Factor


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
