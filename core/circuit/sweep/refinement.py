"""The squared drops from the voltages themselves, for when the sweep's have lost their digits.

The sweep gets a squared drop as a difference of terms the size of a voltage times a resistance.
If even the largest drop is tiny beside those, as when a weight of 1e9 ties all inputs together,
rounding is most of what is left. Here each noisy follower gets a solve of its own, refined until
the currents balance. This iterative refinement costs noisy followers × slots: it is the fallback.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...network.model import Floats, Indices, Network

_TOLERANCE = 1e-9
_MOST_REFINEMENTS = 12
WIDEST_SPREAD = 1e24
"""With weights further apart, a weak edge's current can hide in the rounding of a strong one's."""
_ENTRIES_AT_ONCE = 2**21


@dataclass(frozen=True)
class Factor:
    """What the upward pass leaves: L⁻¹ = (I - P)⁻¹ D⁻¹ (I - P)⁻ᵀ, with P the shares."""

    order: Indices
    """The followers as they were eliminated."""
    inverses: Floats
    """1/d of each, in that order."""
    owners: Indices
    others: Indices
    shares: Floats
    """One entry for each link between followers."""


def refined_drops(network: Network, weights: Floats, grounding: Floats, factor: Factor) -> Floats:
    """G for each edge, or NaN if the refinement does not settle."""
    circuit = _Circuit(network, weights, grounding, factor)
    squared_drops = np.zeros(len(weights))
    at_once = max(_ENTRIES_AT_ONCE // (len(grounding) + len(weights)), 1)
    for start in range(0, len(network.noisy), at_once):
        drops = circuit.drops(network.noisy[start : start + at_once], np.sqrt(squared_drops.max()))
        squared_drops += (drops * drops).sum(axis=1)
        if np.isnan(squared_drops).any():
            break
    return squared_drops


class _Circuit:
    """A factored network, with the followers in their order of elimination."""

    def __init__(
        self, network: Network, weights: Floats, grounding: Floats, factor: Factor
    ) -> None:
        from scipy.sparse import csr_array, eye_array  # slow to load

        size, edges = len(grounding), len(weights)
        self._rank = rank = np.argsort(factor.order)
        self._weights, self._grounding = weights[:, None], grounding[factor.order, None]
        self._inverses = factor.inverses[:, None]
        owners, others = rank[[factor.owners, factor.others]].astype(np.intc)  # for SuperLU
        shares = csr_array((factor.shares, (owners, others)), (size, size))
        self._upper = eye_array(size, format="csr") - shares
        places = np.arange(edges).repeat(2), rank[network.ends].ravel()
        self._across = csr_array((np.tile([1.0, -1.0], edges), places), (edges, size))

    def drops(self, sources: Indices, beside: float) -> Floats:
        """A column of drops for each source, accurate beside the largest of them or `beside`."""
        injected = np.zeros((len(self._rank), len(sources)))
        injected[self._rank[sources], np.arange(len(sources))] = 1
        # The drops add up apart from the voltages, whose rounding would swallow them.
        voltages, drops = np.zeros_like(injected), np.zeros((len(self._weights), len(sources)))
        unbalanced, lost = injected, 0.0
        for _ in range(_MOST_REFINEMENTS):
            step = self._voltages(unbalanced)
            change = self._across @ step
            voltages += step
            drops += change
            largest = abs(drops).max()
            lost += math.ulp(largest)  # rounding adds circulating currents, which balance too
            # A change smaller than the rounding of the step's voltages would go unseen.
            doubt = abs(change).max() + math.ulp(abs(step).max()) + lost
            if doubt <= _TOLERANCE * max(largest, beside):
                return drops
            leaving = self._across.T @ (self._weights * drops) + self._grounding * voltages
            unbalanced = injected - leaving
        return drops * math.nan

    def _voltages(self, currents: Floats) -> Floats:
        from scipy.sparse.linalg import spsolve_triangular

        gathered = spsolve_triangular(self._upper.T, currents, unit_diagonal=True) * self._inverses
        return spsolve_triangular(self._upper, gathered, lower=False, unit_diagonal=True)
