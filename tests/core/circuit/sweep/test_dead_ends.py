"""Edges that the graph alone leaves without current, against networkx's biconnected components."""

import networkx as nx
import numpy as np
import pytest

from h2swarm import Evaluator, InputError, Network
from h2swarm.core.circuit.sweep import dead_ends
from h2swarm.core.circuit.sweep.dead_ends import carries_current, idle_edges
from h2swarm.core.network.generators import generate


def expected_idle(network):
    """An edge carries current if a cycle joins it to an edge from the leaders back to the noise."""
    graph = nx.Graph([*network.ends.tolist(), ("source", "ground")])
    graph.add_edges_from(("source", v) for v in network.noisy.tolist())
    graph.add_edges_from(("ground", v) for v in np.flatnonzero(network.grounding).tolist())
    [live] = [part for part in nx.biconnected_components(graph) if {"source", "ground"} <= part]
    return [e for e, ends in enumerate(network.ends.tolist()) if not live.issuperset(ends)]


def random_network(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 30)
    pairs = random.integers(size, size=(random.integers(1, 1.5 * size), 2))
    graph = nx.MultiGraph([(a, b) for a, b in pairs.tolist() if a != b])
    graph.add_nodes_from(range(size))
    inputs = [*map(min, nx.connected_components(graph)), *random.integers(size, size=seed % 3)]
    network = Network(graph, inputs=inputs, noise=random.integers(size, size=1 + seed % 4))
    return network.with_weights(random.uniform(0.3, 3, len(network.weights)))


@pytest.mark.parametrize("few_arcs", [0, 10**9], ids=["scipy", "python"])
def test_the_gradient_is_zero_on_exactly_the_idle_edges(few_arcs, monkeypatch):
    monkeypatch.setattr(dead_ends, "_FEW_ARCS", few_arcs)
    for network in map(random_network, range(200)):
        expected = expected_idle(network)
        for share in 0, 0.5, 1:
            suspects = np.random.default_rng(0).random(len(network.weights)) < share
            suspects[expected] = True
            assert idle_edges(network, suspects).tolist() == expected
        assert np.flatnonzero(Evaluator(network)()[1] == 0).tolist() == expected
        assert carries_current(network) == (len(expected) < len(network.weights))


def test_the_tree_method_takes_no_network_with_a_dead_end():
    with pytest.raises(InputError, match="Use --method sweep"):
        Evaluator(Network([("a", "b"), ("b", "c"), ("b", "d")], inputs=["a", "c"]), "tree")


@pytest.mark.parametrize("size", [16, 3000])
def test_the_bare_branches_of_a_tree(size):
    network = generate("tree", size, inputs=5, spread=3)
    assert np.flatnonzero(Evaluator(network)()[1] == 0).tolist() == expected_idle(network) != []


def test_a_hub_and_a_long_tail():
    size = 40_000
    spokes, tail = [(0, v) for v in range(1, size)], [(v, v + 1) for v in range(size - 1, 2 * size)]
    network = Network(spokes + tail, inputs=[1, size + 9])
    live = np.delete(np.arange(2 * size), idle_edges(network, np.ones(2 * size, bool)))
    assert live.tolist() == [0, *range(size - 2, size + 9)]
