"""Cut a network into blocks that can be swept apart.

In the elimination tree, a follower's parent is the first of its neighbours to go after it. No edge
joins two subtrees, so each can be eliminated on its own. The small subtrees are dealt out to the
blocks, in parts of about equal cost. The followers above them make one more block, the *top*.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...network.model import Floats, Indices, Network
from .fronts import NO_MESH
from .ordering import levels
from .pattern import Mask, Pattern

_SUBTREES_A_BLOCK = 2
"""At least. More would even the blocks out further, and enlarge the top."""
_MOST_FILL = 30_000_000
"""Once elimination has made so many more links, all followers that are left belong to the top."""


@dataclass(frozen=True)
class Subnetwork:
    """A block's followers, counted from 0, then its boundary, and last ground."""

    grounding: Floats
    noisy: Mask
    ends: Indices
    """Of the edges whose earlier end is one of its followers."""
    mesh: Indices
    """What it leaves: the pairs that it may link on its boundary, and each of those with ground."""
    children: tuple[Indices, ...] = ()
    """For the top, the same pairs of each block that has a boundary."""


@dataclass(frozen=True)
class Part:
    """A block, and its place in the whole network."""

    network: Subnetwork
    followers: Indices
    edges: Indices
    cost: float
    """Of a sweep, in nanoseconds, roughly."""


class EliminationTree:
    """Of the supernodes, in their order. One more, the last, is the parent of the roots."""

    def __init__(self, network: Network) -> None:
        self._network, size = network, len(network.followers)
        found = []
        for level in levels(size, *network.ends.T):
            if len(level.graph.indices) > size + 2 * len(network.ends) + _MOST_FILL:
                break
            found.append((level.supernodes, level.neighbours))
        bounds = np.cumsum([0, *(len(supernodes) for supernodes, _ in found)]).tolist()
        self._levels = [slice(*pair) for pair in pairwise(bounds)]
        supernodes, self._neighbours = (
            Pattern.stacked(column) for column in zip(*found, strict=True)
        )
        last = len(supernodes)
        self._node_of = np.full(size, last)
        self._node_of[supernodes.indices] = supernodes.rows
        self._parent = np.full(last + 1, last)
        np.minimum.at(self._parent, self._neighbours.rows, self._node_of[self._neighbours.indices])

        pivots = np.bincount(self._node_of, minlength=last + 1).astype(float)
        links = np.append(self._neighbours.lengths + 1, 0)
        self._cost = pivots * (pivots + links) ** 2 + 30 * links**2
        self._subtree_cost = self._cost.copy()
        for nodes in self._levels:
            np.add.at(self._subtree_cost, self._parent[nodes], self._subtree_cost[nodes].copy())

    def cut(self, count: int) -> list[Part]:
        """Up to `count` blocks, and then the top, if any follower is left for it."""
        network = self._network
        block, roots = self._deal(count)
        of_follower = block[self._node_of]
        followers = Pattern.grouped(of_follower, count + 1)
        edges = Pattern.grouped(np.minimum(*of_follower[network.ends.T]), count + 1)
        subtrees = Pattern.grouped(block[roots], count + 1).renamed(roots)
        costs = np.bincount(block, self._cost, count + 1)

        noisy = np.zeros(len(of_follower), bool)
        noisy[network.noisy] = True
        number = np.empty(len(of_follower) + 1, np.intp)
        parts: list[Part] = []
        meshes: list[Indices] = []
        for b in np.flatnonzero(followers.lengths).tolist():
            own, mesh = followers.row(b), self._mesh(subtrees.row(b))
            nodes = np.r_[own, np.unique(mesh[:, 0]), len(of_follower)]
            number[nodes] = np.arange(len(nodes))
            children = tuple(number[pairs] for pairs in meshes if len(pairs) and b == count)
            ends = number[network.ends[edges.row(b)]]
            part = Subnetwork(network.grounding[own], noisy[own], ends, number[mesh], children)
            parts.append(Part(part, own, edges.row(b), float(costs[b])))
            meshes.append(mesh)
        return parts

    def _deal(self, count: int) -> tuple[Indices, Indices]:
        """Each supernode's block, which is `count` for the top; and the roots of the subtrees."""
        costs, parent = self._subtree_cost, self._parent
        on_top = costs > (costs[-1] / (_SUBTREES_A_BLOCK * count) if count > 1 else 0)
        on_top[-1] = True
        roots = np.flatnonzero(~on_top & on_top[parent])
        roots = roots[np.argsort(-costs[roots], kind="stable")]
        middles = costs[roots].cumsum() - costs[roots] / 2
        block = np.where(on_top, count, -1)
        block[roots] = middles * count // costs[roots].sum()
        for nodes in reversed(self._levels):
            block[nodes] = np.where(block[nodes] < 0, block[parent[nodes]], block[nodes])
        return block, roots

    def _mesh(self, roots: Indices) -> Indices:
        """A subtree links all the neighbours of its root to each other, and to ground."""
        ground = len(self._node_of)
        if not len((cliques := self._neighbours[roots]).indices):
            return NO_MESH
        incidence = cliques.matrix(ground)
        low, high = (incidence.T @ incidence).nonzero()
        pairs = np.c_[low, np.where(low == high, ground, high)][low <= high].astype(np.intp)
        return np.take(pairs, np.lexsort(pairs.T[::-1]), axis=0)
