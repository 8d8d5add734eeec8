"""The order in which the sweep eliminates followers.

It is a multiple minimum degree ordering. A level is a set of followers, no two of them neighbours,
whose degree is near the lowest. The lowest alone would take a ladder from its ends, one follower a
level; a little slack takes a fixed share each time, so the number of levels grows with log n.

Followers that have come to have the same neighbours, as along the seams of a mesh, form a
*supernode*. It counts as one node from then on, which keeps the graph small as it fills in.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...network.model import Indices, Network
from .pattern import Mask
from .pattern import Pattern as Pattern

_SLACK = 1.25
_SMALL = 2500
"""In a graph of up to so many nodes, the calls of a level cost more than its fill."""


@dataclass(frozen=True)
class Level:
    """Supernodes that can be eliminated at the same time, one in each row."""

    supernodes: Pattern
    neighbours: Pattern
    graph: Pattern
    """What was left before this level: a node for each supernode, linked to itself too."""


def elimination_order(network: Network) -> list[int]:
    """Every follower's index, in an order with little fill and a low elimination tree.

    The order depends on the followers and their edges alone: not on weights, leaders or noise.

    >>> elimination_order(Network([("hub", "a"), ("hub", "b"), ("hub", "c")], inputs=["a"]))
    [1, 2, 3, 0]
    """
    found = levels(len(network.followers), *network.ends.T, hasty=False)
    order: list[int] = np.concatenate([level.supernodes.indices for level in found]).tolist()
    return order


def levels(
    size: int, first: Indices, second: Indices, *, hasty: bool = True, boundary: int = 0
) -> Iterator[Level]:
    """Eliminate a graph, given by the ends of its edges. Each level is computed on demand.

    If `hasty`, a small graph gets fewer and fuller levels. The last `boundary` nodes stay.
    """
    from scipy.sparse import csr_array  # slow to load

    nodes = np.arange(size)
    members = Pattern(np.arange(size + 1), nodes)
    links = np.r_[first, second, nodes], np.r_[second, first, nodes]
    matrix = csr_array((np.ones(len(links[0]), bool), links), shape=(size, size))
    graph = Pattern(matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp))
    one_in = 5 if hasty and size <= _SMALL else 64
    while len(graph) and members.indices[0] < size - boundary:
        graph, members = _merge_supernodes(graph, members, size - boundary)
        count = members.lengths
        degree = np.add.reduceat(count.take(graph.indices), graph.indptr[:-1]) - count
        free = degree[: np.count_nonzero(members.firsts < size - boundary)]
        candidates = np.flatnonzero(free <= _degree_limit(free, one_in))
        chosen = np.zeros(len(graph), bool)
        chosen[candidates] = _independent_among(graph, candidates, degree)

        pivots, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        to_kept = graph.where(~chosen.take(graph.indices))
        yield Level(members[pivots], members.joined(to_kept[pivots]), graph)

        # A node keeps its neighbours, and gains those of the chosen ones beside it.
        sources = graph.where(chosen.take(graph.indices) | (graph.indices == graph.rows))[kept]
        graph = to_kept.renamed((~chosen).cumsum() - 1).united(sources, len(kept))
        members = members[kept]


def _independent_among(graph: Pattern, candidates: Indices, degree: Indices) -> Mask:
    place = np.full(len(graph), -1)
    place[candidates] = np.arange(len(candidates))
    theirs = graph[candidates].renamed(place)
    row, column = theirs.rows, theirs.indices
    once = row < column
    return independent(np.ones(len(candidates), bool), degree[candidates], row[once], column[once])


def _degree_limit(degree: Indices, one_in: int) -> int:
    """The highest degree that a level takes: near the lowest, but for `one_in` so many nodes."""
    lowest = int(np.searchsorted(np.bincount(degree).cumsum(), len(degree) // one_in + 1))
    return max(lowest + 2, int(lowest * _SLACK))


def independent(candidates: Mask, degree: Indices, first: Indices, second: Indices) -> Mask:
    """Many of the candidates, no two of them joined by an edge, lower degrees first (Luby)."""
    priority = degree << 32 | (_scrambled(len(degree)) >> np.uint64(32)).view(np.int64)
    open_, chosen = candidates.copy(), np.zeros_like(candidates)
    contested = np.flatnonzero(open_[first] & open_[second])
    while len(contested):
        first, second = first[contested], second[contested]
        winners = open_.copy()
        winners[np.where(priority[first] < priority[second], second, first)] = False
        chosen |= winners
        open_ &= ~winners
        open_[first[winners[second]]] = open_[second[winners[first]]] = False
        contested = np.flatnonzero(open_[first] & open_[second])
    return chosen | open_


def _scrambled(count: int) -> NDArray[np.uint64]:
    """Numbers that look random, yet are the same in every run and release of numpy."""
    numbers = np.arange(1, count + 1, dtype=np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        numbers *= np.uint64(factor)
        numbers ^= numbers >> np.uint64(31)
    return numbers


def _merge_supernodes(graph: Pattern, members: Pattern, free: int) -> tuple[Pattern, Pattern]:
    """Join the nodes that have the same neighbours, as told by a hash of their rows.

    A false match would cost a little fill and nothing else, since the rows are united. Nodes from
    `free` on are the boundary, and join only each other.
    """
    size = len(graph)
    hashes = np.add.reduceat(_scrambled(size).take(graph.indices), graph.indptr[:-1])
    hashes += members.firsts >= free
    _, first, kind = np.unique(hashes, return_index=True, return_inverse=True)
    if len(first) == size:
        return graph, members
    number = np.argsort(np.argsort(first))[kind]  # keeps the nodes in their order
    groups = Pattern.grouped(number, len(first))
    # The order within a supernode is arbitrary, but stored runs depend on it to the last bit.
    return graph.renamed(number).united(groups, len(groups)), members.joined(groups).backwards()
