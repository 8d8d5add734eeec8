"""Small seeded networks, and their H2² from a dense inverse that shares no code with `design`."""

import math
from itertools import combinations

import networkx as nx
import numpy as np

from h2swarm import Network


def small_network(seed, spread=10.0):
    """Six to ten followers, with a parallel edge, bridges, a named leader and any kind of noise."""
    random = np.random.default_rng(seed)
    size = int(random.integers(6, 11))
    pairs = [(int(random.integers(i)), i) for i in range(1, size)]
    pairs += [pairs[0], *(random.choice(size, 2, replace=False).tolist() for _ in range(size // 2))]
    pairs += [(size - 1, "boss")] * (seed % 2)
    noise = "all" if seed % 3 else random.choice(size, 3, replace=False).tolist()
    edges = [(a, b, spread ** random.uniform(-1, 1)) for a, b in pairs]
    return Network(edges, inputs=[0], leaders=["boss"] * (seed % 2), noise=noise)


def links_of(network):
    """`(a, b, weight)` for the edges and then the leader links, where ground is None."""
    return network.edges + [(a, None, weight) for a, _, weight in network.leader_links]


def dense_h2_squared(network, links, lost=None):
    """With these links in place of the network's own; infinite if followers are cut off."""
    names = [name for name in network.followers if name != lost]
    index = {name: i for i, name in enumerate([*names, None])}
    links = [(index[a], index[b], w) for a, b, w in links if a in index and b in index]
    graph = nx.empty_graph(len(index))
    graph.add_edges_from(link[:2] for link in links)
    if not nx.is_connected(graph):
        return math.inf
    a, b, w = map(np.array, zip(*links, strict=True))
    incidence = np.eye(len(index))[a] - np.eye(len(index))[b]
    laplacian = incidence.T * w @ incidence
    noisy = [index[network.followers[i]] for i in network.noisy if network.followers[i] != lost]
    return np.linalg.inv(laplacian[:-1, :-1]).diagonal()[noisy].sum() / 2


def every_choice(network, action, count, led=True, weight=1.0):
    """H2² for each choice of the default candidates."""
    links = links_of(network) if led else network.edges
    if action == "remove-edges":
        for gone in combinations(range(len(network.edges)), count):
            yield dense_h2_squared(network, [k for e, k in enumerate(links) if e not in gone])
        return
    taken = {frozenset(link[:2]) for link in links}
    names = network.followers
    pairs = combinations(names, 2) if action == "add-edges" else [(name, None) for name in names]
    for added in combinations([(*p, weight) for p in pairs if frozenset(p) not in taken], count):
        yield dense_h2_squared(network, [*links, *added])
