"""A lower bound on the H2² that any choice of added links can reach, by convex relaxation.

Let each candidate be present by a fraction x in [0, 1]. H2² is convex in x, so it lies above its
tangent at any x, and the tangent is lowest on the k candidates with the largest squared drops.
Every sweep thus proves a bound for every count k. It is tightest at the best x that sums to k,
which the multiplicative algorithm of optimal experimental design approaches: x grows with √G.
"""

import math

import numpy as np

from ..network.model import Floats
from .problem import Problem

_TOLERANCE = 2e-4
"""Stop when no x could give a bound that is higher by this fraction."""
_MOST_SWEEPS = 100
_STAGES = 5
_STAGE_SWEEPS = 12
"""For each of the smaller counts on the way, whose bounds are there for the figure."""
_MOMENTUM = 0.8
_LEAST = 1e-12
"""No fraction falls to 0, from where no factor would bring it back."""


def lower_bounds(problem: Problem, count: int) -> Floats:
    """A bound for each count from 1 to `count`."""
    bounds = np.zeros(count)
    for stage in sorted({round(count ** (s / _STAGES)) for s in range(1, _STAGES + 1)}):
        _tighten(problem, bounds, stage, _MOST_SWEEPS if stage == count else _STAGE_SWEEPS)
    return bounds


def _tighten(problem: Problem, bounds: Floats, count: int, sweeps: int) -> None:
    """Approach the best fractions for `count`, and raise `bounds` by each tangent on the way."""
    links, weights = problem.candidates, problem.weights.copy()
    counts = np.arange(1, len(bounds) + 1)
    fractions = earlier = np.full(len(links), count / len(links))
    last, power = math.inf, 0.5
    for _ in range(sweeps):
        weights[links] = fractions * problem.changes
        found = problem.sweep(weights)
        slopes = found.squared_drops[links] * problem.changes / 2
        steepest = np.sort(np.partition(slopes, -len(bounds))[-len(bounds) :])[::-1]
        tangent = found.h2_squared + (slopes * fractions).sum() - steepest.cumsum()
        rounding = found.rounding * found.h2_squared * problem.changes.max() * (counts + count)
        np.maximum(bounds, tangent - rounding, out=bounds)
        problem.progress(f"Proving a lower bound: {bounds[-1]:.6g} so far.")
        if bounds[count - 1] >= found.h2_squared * (1 - _TOLERANCE) or not steepest[0]:
            return

        if found.h2_squared > last:  # overshot
            earlier, power = fractions, max(power / 2, 0.5)
        else:
            power = min(power * 1.3, 8)
        growth = np.maximum(slopes / steepest[0], _LEAST) ** power
        growth *= (fractions / earlier) ** _MOMENTUM
        earlier, fractions, last = fractions, _scaled(fractions * growth, count), found.h2_squared


def _scaled(shares: Floats, total: int) -> Floats:
    """Fractions in proportion to `shares` that sum to `total`, but none above 1."""
    rising = np.sort(shares)
    # With the j largest held at 1, the others are scaled by (total - j) / their sum.
    factors = (total - np.arange(total)) / rising.cumsum()[::-1][:total]
    fits = factors * rising[::-1][:total] <= 1
    factor = float(factors[fits.argmax() if fits.any() else -1])
    return np.clip(shares * factor, _LEAST, 1)
