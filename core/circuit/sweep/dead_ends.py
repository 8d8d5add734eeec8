"""The edges that carry no current whatever the weights are, so that their G is exactly 0.

Current flows along simple paths from a noisy follower to the leaders. A *dead end* is a part of
the network that hangs on one cut vertex and holds neither noise nor an input: no such path enters
it. Computed drops there are rounding noise, which an update rule would take for a gradient.
"""

import numpy as np

from ...network.model import Graph, Indices, Network
from .pattern import Mask

_FEW_ARCS = 100_000
"""Python searches so many in less time than it takes to load scipy."""


def carries_current(network: Network) -> bool:
    """Whether any edge does: not if each noisy follower is the only input of its component."""
    is_input = network.grounding > 0
    if not is_input[network.noisy].all():
        return True
    component = Graph(network.followers, network.ends, network.weights).components()
    return bool((np.bincount(component[is_input])[component[network.noisy]] > 1).any())


def idle_edges(network: Network, suspects: Mask) -> Indices:
    """The edges in dead ends and in components without noise. All must be among the `suspects`.

    This is Hopcroft and Tarjan's test for cut vertices, on a depth-first search of the suspects
    from a root that is linked to every node that current is known to reach. The cost is n log n.
    """
    ends = network.ends.compress(suspects, axis=0)
    involved, reached = np.zeros((2, len(network.followers)), bool)
    involved[ends] = True
    reached[network.noisy] = reached[network.ends.compress(~suspects, axis=0)] = True
    (a, b), root = (involved.cumsum() - 1)[ends].T, int(np.count_nonzero(involved))
    sources, inputs = np.flatnonzero(reached[involved]), np.flatnonzero(network.grounding[involved])
    tails, heads = np.r_[a, b, np.full_like(sources, root)], np.r_[b, a, sources]
    search = _depth_first if len(tails) < _FEW_ARCS else _compiled_depth_first
    order, parent = search(tails, heads, root)
    place = np.zeros(root + 1, np.intp)
    place[order] = np.arange(len(order))

    # The earliest place that each node, and then each subtree, has a link to.
    low = place.copy()
    np.minimum.at(low, tails, place[heads])
    low[sources] = low[inputs] = -1
    low, ancestor = low[order], parent
    while ancestor.any():
        np.minimum.at(low, ancestor, low.copy())
        ancestor = ancestor[ancestor]

    dead, ancestor = low >= parent, parent
    dead[0] = False
    while dead.any() and ancestor.any():
        dead |= dead[ancestor]
        ancestor = ancestor[ancestor]
    live = np.zeros(root + 1, bool)
    live[order] = ~dead
    return np.compress(~(live[a] & live[b]), np.flatnonzero(suspects))


def _depth_first(tails: Indices, heads: Indices, root: int) -> tuple[Indices, Indices]:
    """The nodes reached from `root`, the last node, in preorder; and each one's parent's place."""
    neighbours: list[list[int]] = [[] for _ in range(root + 1)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        neighbours[tail].append(head)
    parents: dict[int, int] = {}
    stack = [(root, 0)]
    while stack:
        node, parent = stack.pop()
        if node not in parents:
            stack += [(other, len(parents)) for other in neighbours[node]]
            parents[node] = parent
    return np.array(list(parents)), np.array(list(parents.values()))


def _compiled_depth_first(tails: Indices, heads: Indices, root: int) -> tuple[Indices, Indices]:
    """The same search, by scipy.

    scipy reads a node's arcs anew on each return to it, which is quadratic at a hub. So it walks
    linked lists instead: a node leads to its first arc, and an arc to its head and the next arc.
    """
    from scipy.sparse import csgraph, csr_array  # slow to load

    nodes = root + 1
    lists = csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(nodes, nodes))
    degree, size = np.diff(lists.indptr), nodes + lists.nnz
    first = np.where(degree > 0, nodes + lists.indptr[:-1], np.arange(nodes))
    following = np.arange(nodes, size) + 1
    following[lists.indptr[1:][degree > 0] - 1] -= 1  # the last arc of a list leads to itself
    targets = np.r_[first, np.column_stack([lists.indices, following]).ravel()].astype(np.intc)
    starts = np.r_[:nodes, nodes : len(targets) + 1 : 2].astype(np.intc)
    walk = csr_array((np.ones(len(targets)), targets, starts), shape=(size, size))
    visited, came_by = csgraph.depth_first_order(walk, root)
    order = visited[visited < nodes].astype(np.intp)
    place = np.empty(nodes, np.intp)
    place[order] = np.arange(len(order))
    tail = np.arange(nodes).repeat(degree)
    return order, np.r_[0, place[tail[came_by[order[1:]] - nodes]]]
