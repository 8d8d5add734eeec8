"""H2² and the squared drops from one solve for each noisy follower, for when there are few.

Stars shrink the network first (see `reduction.py`), and the core that is left gets a Cholesky
factorisation. An eliminated follower's voltage is then its neighbours' mean, by its shares.

Such a factorisation subtracts on the diagonal, and can lose a weak link to the leaders in the
rounding of a strong edge. So each one also solves for the leaders' own currents, whose voltages
are exactly 1. How far they miss is the measure of its error.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ...network.model import Floats, Network
from .reduction import Reduction

_SAFETY = 10
"""The error that is assumed in the voltages, over the one that was measured."""
_H2_ACCURACY = 1e-14
_ULP = math.ulp(1)


class Solves:
    """The plan for one topology, and the solves on it for any weights.

    It keeps its factor and its large arrays from call to call, so it serves one thread at a time.
    """

    def __init__(self, network: Network, reduction: Reduction) -> None:
        # The followers are numbered as they are eliminated, which leaves the core last.
        size, centres = len(network.followers), [stars.centres for stars in reduction.stars]
        order = np.concatenate([*centres, reduction.core])
        number, bounds = np.empty_like(order), np.cumsum([0, *map(len, centres)])
        number[order], core_start = np.arange(size), bounds[-1]
        self._first, self._second = number[network.ends].T.copy()
        self._sources = number[network.noisy] - core_start
        self._core_ends = number[reduction.core_ends].T.copy() - core_start
        self._grounding = network.grounding[reduction.core]
        self._cholesky = reduction.cholesky(self._core_ends.T, self._grounding)

        self._reduction, self._slots = reduction, np.empty(reduction.slots)
        self._voltages, self._drops = np.empty(size), np.empty((2, len(network.weights)))
        self._means = [
            (self._voltages[start:stop], self._slots[stars.slots], number[stars.neighbours])
            for stars, (start, stop) in zip(reduction.stars, pairwise(bounds), strict=True)
        ]

    def __call__(
        self, weights: Floats, tolerance: Callable[[float], float]
    ) -> tuple[float, Floats] | None:
        """H2² and the squared drops, or None if rounding may have spoilt them.

        `tolerance` gives the error allowed in a squared drop, from the largest of them.
        """
        conductances, grounding = self._reduce(weights), self._grounding
        try:
            self._cholesky.factor(conductances)
        except ArithmeticError:
            return None
        squared_drops, peaks, power = np.zeros(len(weights)), [], 0.0
        for source in self._sources:
            currents = np.zeros(len(grounding))
            currents[source] = 1
            voltages = self._cholesky.solve(currents)
            squared_drops += self._squared_drops(voltages)
            peaks.append(float(voltages[source]))
            power += (grounding * voltages**2).sum()
        power += np.multiply(weights, squared_drops, out=self._drops[0]).sum()

        # The sources' voltages add up to 2 H2², and so does the power. By Dirichlet's principle,
        # this combination is off by no more than the power that the voltages' errors dissipate.
        h2_squared, scale = float(sum(peaks) - power / 2), _SAFETY * math.hypot(*peaks)
        missed = self._cholesky.solve(grounding) - 1
        across = (missed.take(self._core_ends[0]) - missed.take(self._core_ends[1])) ** 2
        wasted = (conductances * across).sum() + (grounding * missed**2).sum()
        if not scale * scale * (wasted + _ULP**2 * weights.sum()) < _H2_ACCURACY * h2_squared:
            return None

        # If every drop is off by less than `allowed`, its square is within the tolerance.
        largest = squared_drops.max()
        allowed = (math.sqrt(largest + tolerance(largest)) - math.sqrt(largest)) / scale - _ULP
        # No edge has a larger drop than the core's links, so they give a quick bound.
        worst = math.sqrt(across.max(initial=0))
        if not worst < allowed:
            worst = math.sqrt(self._squared_drops(missed).max())
        return (h2_squared, squared_drops) if worst < allowed else None

    def _reduce(self, weights: Floats) -> Floats:
        """The conductances of the core's links. The stars' slots are left with their shares."""
        self._slots.fill(0)
        np.add.at(self._slots, self._reduction.edge_slots, weights)
        for stars in self._reduction.stars:
            stars.eliminate(self._slots)
        return self._slots.take(self._reduction.core_slots)

    def _squared_drops(self, core_voltages: Floats) -> Floats:
        """For each edge. The next call overwrites them."""
        voltages, (drops, other) = self._voltages, self._drops
        voltages[-len(core_voltages) :] = core_voltages
        for centres, shares, neighbours in reversed(self._means):
            around = voltages.take(neighbours, mode="wrap")  # faster than checking the bounds
            np.einsum("jv,jv->v", shares.reshape(around.shape), around, out=centres)
        voltages.take(self._first, out=drops, mode="wrap")
        drops -= voltages.take(self._second, out=other, mode="wrap")
        return np.square(drops, out=drops)
