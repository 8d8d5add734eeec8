"""The links without which a connected graph falls apart."""

import numpy as np
from numpy.typing import NDArray

from ..network.model import Indices


def bridges(nodes: int, ends: Indices) -> NDArray[np.bool_]:
    """Mark them, by sampling the cycle space, which needs no walk in Python.

    Send a random 64-bit current round the cycle that each link closes with a spanning tree. A
    bridge is on no cycle and carries nothing. On another link the currents cancel with chance 2⁻⁶⁴.

    >>> bridges(4, np.array([(0, 1), (1, 2), (2, 0), (2, 3)])).tolist()
    [False, False, False, True]
    """
    from scipy.sparse import csgraph, csr_array  # slow to load

    a, b = ends.T.astype(np.intc)
    graph = csr_array((np.ones(len(a)), (a, b)), (nodes, nodes))
    _, parents = csgraph.breadth_first_order(graph, 0, directed=False)
    upward = np.zeros(nodes, np.intp)  # each node's link to its parent; of parallel ones, any
    for child, parent in (a, b), (b, a):
        links = np.flatnonzero(parents[child] == parent)
        upward[child[links]] = links

    currents = np.random.default_rng(0).integers(2**64, size=len(a), dtype=np.uint64)
    currents[upward[1:]] = 0
    leaving = np.zeros(nodes + 1, np.uint64)
    np.bitwise_xor.at(leaving, a, currents)
    np.bitwise_xor.at(leaving, b, currents)
    # Add up each subtree, twice as deep in every turn. The root's ancestor is a spare last node.
    ancestors = np.concatenate([[nodes], parents[1:], [nodes]])
    while ancestors.min() < nodes:
        np.bitwise_xor.at(leaving, ancestors, leaving.copy())
        ancestors = ancestors[ancestors]

    found = np.zeros(len(a), bool)
    found[upward[1:]] = leaving[1:nodes] == 0
    return found
