import networkx as nx
import pytest

from h2swarm import InputError
from h2swarm.core.circuit.optimize import optimize
from h2swarm.core.circuit.tree.decomposition import why_not_tree
from h2swarm.core.network.generators import KINDS, demo_network, generate


@pytest.mark.parametrize("kind", KINDS)
def test_every_size_and_number_of_inputs(kind, caplog):
    for size in range(1, 12):
        for inputs in range(1, size + 1):
            network = generate(kind, size, inputs=inputs, seed=size)
            assert (len(network.followers), len(network.inputs)) == (size, inputs)
            graph = network.to_networkx()
            assert nx.is_connected(graph)
            assert not graph.is_multigraph()
            assert len(set(network.positions.values())) in (0, size)
            if inputs == 2 and kind in ("ladder", "fan", "ring"):
                assert why_not_tree(network) is None
            if inputs >= 2 and kind in ("series-parallel", "path"):
                assert why_not_tree(network) is None
    assert not caplog.records


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("path", nx.path_graph(16)),
        ("ladder", nx.ladder_graph(8)),
        ("ring", nx.cycle_graph(16)),
        ("grid", nx.grid_2d_graph(4, 4)),
        ("fan", nx.full_join(nx.empty_graph(["hub"]), nx.path_graph(15))),
    ],
)
def test_shapes(kind, expected):
    assert nx.is_isomorphic(generate(kind, 16).to_networkx(), expected)


def test_a_tree_is_one():
    assert nx.is_tree(generate("tree", 100).to_networkx())


@pytest.mark.parametrize("kind", ["series-parallel", "tree", "geometric"])
def test_the_seed_decides(kind):
    assert generate(kind, 50, seed=1).edges == generate(kind, 50, seed=1).edges
    assert generate(kind, 50, seed=1).edges != generate(kind, 50, seed=2).edges


def test_spread():
    assert set(generate("grid", 100).weights) == {1.0}
    weights = generate("grid", 100, spread=100).weights
    assert 0.01 <= weights.min() < 0.1
    assert 10 < weights.max() <= 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "lader"}, "Did you mean 'ladder'"),
        ({"size": 0}, "size must be"),
        ({"size": 2.5}, "size must be"),
        ({"inputs": 6}, "at most the number of followers"),
        ({"inputs": ["0"]}, "--inputs must be a whole number"),
        ({"seed": -1}, "--seed must be"),
        ({"spread": float("nan")}, "--spread must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**{"kind": "path", "size": 5} | arguments)


def test_the_demo_is_in_the_papers_class_and_its_h2_falls():
    network = demo_network()
    assert (len(network.followers), len(network.leaders)) == (12, 3)
    assert set(network.positions) == {*network.followers, *network.leaders}
    assert why_not_tree(network) is None
    result = optimize(network)
    assert result.converged
    assert result.h2_squared < 0.65 * result.history[0].h2_squared
