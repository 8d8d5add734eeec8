"""The order in which the sweep eliminates followers.

It is a multiple minimum degree ordering. A level is a set of followers, no two of them neighbours,
whose degree is near the lowest. The lowest alone would take a ladder from its ends, one follower a
level; a little slack takes a fixed share each time, so the number of levels grows with log n.

Followers that have come to have the same neighbours, as along the seams of a mesh, form a
*supernode*. It counts as one node from then on, which keeps the graph small as it fills in.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...network.model import Indices, Network

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Mask: TypeAlias = NDArray[np.bool_]
Pattern: TypeAlias = "csr_array[np.bool_, tuple[int, int]]"
"""A set of columns for each row."""

_SLACK = 1.25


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
    found = levels(len(network.followers), network.ends[:, 0], network.ends[:, 1])
    order: list[int] = np.concatenate([level.supernodes.indices for level in found]).tolist()
    return order


def levels(size: int, first: Indices, second: Indices) -> Iterator[Level]:
    """Eliminate a graph, given by the ends of its edges. Each level is computed on demand."""
    nodes = np.arange(size)
    members = _pattern(nodes, nodes, size, size)
    graph = _pattern(np.r_[first, second, nodes], np.r_[second, first, nodes], size, size)
    while graph.shape[0]:
        graph, members = _merge_supernodes(graph, members)
        count = np.diff(members.indptr)
        degree: Indices = graph @ count - count
        candidates = degree <= _degree_limit(degree)
        among = graph[candidates][:, candidates].tocoo()
        row, column = np.array(among.coords, np.intp)
        once = row < column
        chosen = candidates.copy()
        chosen[candidates] = independent(
            np.ones(among.shape[0], bool), degree[candidates], row[once], column[once]
        )
        stars, pivots, members = graph[chosen][:, ~chosen], members[chosen], members[~chosen]
        yield Level(pivots, stars @ members, graph)
        graph = graph[~chosen][:, ~chosen] + stars.T.tocsr() @ stars


def _degree_limit(degree: Indices) -> int:
    """The highest degree that a level takes. A few stray low degrees do not hold it down."""
    lowest = int(np.searchsorted(np.bincount(degree).cumsum(), len(degree) // 64 + 1))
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


def _merge_supernodes(graph: Pattern, members: Pattern) -> tuple[Pattern, Pattern]:
    """Join the nodes that have the same neighbours, as told by a hash of their rows.

    A false match would cost a little fill and nothing else, since the rows are united.
    """
    size = graph.shape[0]
    hashes = np.add.reduceat(_scrambled(size)[graph.indices], graph.indptr[:-1])
    _, first, kind = np.unique(hashes, return_index=True, return_inverse=True)
    if len(first) == size:
        return graph, members
    number = np.argsort(np.argsort(first))  # keeps the nodes in their order, and near in memory
    join = _pattern(number[kind], np.arange(size), len(first), size)
    return join @ graph @ join.T.tocsr(), join @ members


def _pattern(rows: Indices, columns: Indices, height: int, width: int) -> Any:
    from scipy.sparse import csr_array  # slow to load

    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(height, width))
