"""The squared drops from the voltages themselves, for when the sweep's have lost their digits.

The sweep gets a squared drop as a difference of terms the size of a voltage times a resistance.
If even the largest drop is tiny beside those, as when a weight of 1e9 ties all inputs together,
rounding is most of what is left. Here each noisy follower gets a solve of its own, refined until
the currents balance. That costs noisy followers × slots, so it is only the fallback.
"""

from dataclasses import dataclass

import numpy as np

from ..network.model import Floats, Indices, Network

_TOLERANCE = 1e-10
_MOST_REFINEMENTS = 12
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
    from scipy.sparse import csr_array, eye_array  # slow to load
    from scipy.sparse.linalg import spsolve_triangular

    size, edges = len(grounding), len(weights)
    rank = np.argsort(factor.order)
    shares = csr_array((factor.shares, (rank[factor.owners], rank[factor.others])), (size, size))
    upper = eye_array(size, format="csr") - shares
    lower = upper.T.tocsr()

    def voltages(currents: Floats) -> Floats:
        gathered = spsolve_triangular(lower, currents, unit_diagonal=True)
        gathered *= factor.inverses[:, None]
        return spsolve_triangular(upper, gathered, lower=False, unit_diagonal=True)

    signs, ends = np.tile([1.0, -1.0], edges), rank[network.ends].ravel()
    across = csr_array((signs, ends, np.arange(0, 2 * edges + 1, 2)), (edges, size))
    squared_drops = np.zeros(edges)
    at_once = max(_ENTRIES_AT_ONCE // (size + edges), 1)
    for sources in np.split(rank[network.noisy], range(at_once, len(network.noisy), at_once)):
        injected = np.zeros((size, len(sources)))
        injected[sources, np.arange(len(sources))] = 1
        # The drops add up apart from the voltages, whose rounding would swallow them.
        total, drops, unbalanced = (
            np.zeros_like(injected),
            np.zeros((edges, len(sources))),
            injected,
        )
        for _ in range(_MOST_REFINEMENTS):
            step = voltages(unbalanced)
            change = across @ step
            total += step
            drops += change
            leaving = across.T @ (weights[:, None] * drops) + grounding[factor.order, None] * total
            unbalanced = injected - leaving
            largest = max(abs(drops).max(), np.sqrt(squared_drops.max()))
            if abs(unbalanced).max() <= _TOLERANCE and abs(change).max() <= _TOLERANCE * largest:
                break
        else:
            return np.full(edges, np.nan)
        squared_drops += (drops * drops).sum(axis=1)
    return squared_drops


def carries_current(network: Network) -> bool:
    """Whether any edge does: not if each noisy follower is the only input of its component."""
    from scipy.sparse import coo_array, csgraph  # slow to load

    size, is_input = len(network.followers), network.grounding > 0
    links = coo_array((network.weights, tuple(network.ends.T)), shape=(size, size))
    _, component = csgraph.connected_components(links, directed=False)
    inputs = np.bincount(component, weights=is_input)
    return not (is_input & (inputs[component] == 1))[network.noisy].all()
