"""A normal density times a Poisson probability, compiled, since a point pattern has a count in every cell."""

import numpy as np

from .._support.checks import Array
from .._support.compiled import compiled_inner

# The trapezoid rule errs by about 1e-8 with steps no longer than these: in the field, and in standard deviations.
_LONGEST_STEP, _STEP_IN_SDS = 0.5, 0.85
_NEGLIGIBLE = 1e-10
_LEAST_VARIANCE = 1e-14


@compiled_inner
def _peak(count: float, mean: float, variance: float) -> float:
    """By Newton's method from above, from where it cannot overshoot."""
    x = min(mean + variance * count, np.log(count + max(mean + 1, 1.0) / variance + 1))
    for _ in range(200):
        rate = np.exp(x)
        curvature = rate + 1 / variance
        step = (count - rate - (x - mean) / variance) / curvature
        x += step
        if step * step * max(curvature, 1.0) < 0.01:
            break
    return x


@compiled_inner
def match(counts: Array, means: Array, variances: Array, out: Array) -> None:
    """Each column of `out` gets the first four parts of a `Match`, with the shape of `GammaShape` for a probability."""
    for i in range(len(counts)):
        count, mean, variance = counts[i], means[i], max(variances[i], _LEAST_VARIANCE)
        peak = _peak(count, mean, variance)
        rate = np.exp(peak)
        width = min(_LONGEST_STEP, _STEP_IN_SDS / np.sqrt(rate + 1 / variance))
        slope = count - (peak - mean) / variance
        # Sums of the weights times 1, u, u², g and ug, for the step u from the peak and g = eᵘ - 1.
        total, by_u, by_uu, by_g, by_ug = 1.0, 0.0, 0.0, 0.0, 0.0
        for step in (width, -width):
            u, growth, first_growth = 0.0, 0.0, np.expm1(step)
            while True:
                u, growth = u + step, growth + first_growth * (1 + growth)
                weight = np.exp(u * (slope - u / (2 * variance)) - rate * growth)
                total, by_u, by_uu = total + weight, by_u + weight * u, by_uu + weight * u * u
                by_g, by_ug = by_g + weight * growth, by_ug + weight * u * growth
                if not weight * (1 + max(growth, 0.0)) > _NEGLIGIBLE:
                    break
        by_u, by_uu, by_g, by_ug = by_u / total, by_uu / total, by_g / total, by_ug / total
        reference = max(count, 1.0)
        beyond = peak - np.log(reference)
        height = (
            count * beyond - reference * np.expm1(beyond) - (reference - count) - (peak - mean) ** 2 / (2 * variance)
        )
        out[0, i] = height + np.log(total * width / np.sqrt(2 * np.pi * variance))
        out[1, i] = peak + by_u
        out[2, i] = count - rate - rate * by_g
        out[3, i] = rate * (by_ug - by_u * by_g) / (by_uu - by_u * by_u)
