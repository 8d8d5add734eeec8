"""What the solves eliminate as stars, what they factor and how, and what that is likely to cost.

few cycles    the sweep's own ungrounded stars take nearly all; QDLDL factors the rest
a mesh        QDLDL factors all of it
a lattice     every other follower goes as a star (red-black); LAPACK factors a narrow band
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...network.model import Indices, Network
from .cholesky import BandCholesky, SparseCholesky
from .stars import StarLevels, Stars

# The cost model, in the nanoseconds of `fronts.py`.
_PIVOT_COST, _BAND_PIVOT_COST = 50, 800
_PRODUCT_COST, _BAND_PRODUCT_COST = 0.6, 0.11
_SLOT_COST, _BAND_ENTRY_COST = 5, 1.4  # in a solve
_SOLVE_COST, _EDGE_COST = 50_000, 14  # the calls of numpy for one solve, and its drops


@dataclass(frozen=True)
class Reduction:
    """Stars with no noise and no link to ground, in order, and the core that they leave."""

    stars: Sequence[Stars]
    slots: int
    edge_slots: Indices
    core: Indices
    """The followers that are left, in the order of the factor's rows."""
    core_ends: Indices
    core_slots: Indices
    cholesky: type[SparseCholesky | BandCholesky] = SparseCholesky


def sparse_cost(network: Network, core: int, slots: int, products: float) -> float:
    """Of factoring `core` followers with so many products, and solving through so many slots."""
    return _cost(network, _PIVOT_COST * core + _PRODUCT_COST * products, _SLOT_COST * slots)


def _band_cost(network: Network, core: int, width: int) -> float:
    factoring = core * (_BAND_PIVOT_COST + _BAND_PRODUCT_COST * width**2)
    return _cost(network, factoring, _BAND_ENTRY_COST * core * width)


def _cost(network: Network, factoring: float, solving: float) -> float:
    return factoring + len(network.noisy) * (solving + _SOLVE_COST + _EDGE_COST * len(network.ends))


def unreduced(network: Network) -> Reduction:
    edges = np.arange(len(network.ends))
    return Reduction([], len(edges), edges, np.arange(len(network.followers)), network.ends, edges)


def red_black(network: Network, to_beat: float) -> Reduction | None:
    """Take the followers at an even distance from a far one, if that leaves a cheap enough band."""
    from scipy.sparse import csgraph, csr_array  # slow to load

    size, (a, b) = len(network.followers), network.ends.T
    arcs = np.r_[a, b].astype(np.intc), np.r_[b, a].astype(np.intc)
    graph = csr_array((np.ones(2 * len(a)), arcs), shape=(size, size))
    order = csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.intp)
    if _band_cost(network, size // 2, _width(order, network.ends)) >= to_beat:
        return None
    distance = csgraph.dijkstra(graph, indices=order[-1:], unweighted=True)[0]
    red = np.nan_to_num(distance, posinf=1) % 2 == 0
    red[network.noisy] = red[np.flatnonzero(network.grounding)] = False
    red[a[red[a] & red[b]]] = False  # an odd cycle makes two of them neighbours
    red &= np.diff(graph.indptr) > 0

    levels = StarLevels(size + 1, a, b, only=np.append(red, False))  # the last node is ground
    core, ends = (
        order[np.isin(order, levels.nodes)],
        levels.nodes[np.c_[levels.first, levels.second]],
    )
    if _band_cost(network, len(core), _width(core, ends)) >= to_beat:
        return None
    links = np.arange(len(ends))
    stars, _, edge_slots = levels.place(links, len(links))
    slots = len(links) + sum(group.neighbours.size for group in stars)
    return Reduction(stars, slots, edge_slots, core, ends, links, BandCholesky)


def _width(order: Indices, ends: Indices) -> int:
    place = np.empty(order.max() + 1, np.intp)
    place[order] = np.arange(len(order))
    return int(abs(np.diff(place[ends])).max(initial=0))
