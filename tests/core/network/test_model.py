import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from h2swarm import InputError, Network
from h2swarm.core.network.model import Graph


@given(st.lists(st.tuples(st.integers(0, 29), st.integers(0, 29)), max_size=40))
def test_components_are_those_of_networkx(edges):
    graph = nx.empty_graph(30)
    graph.add_edges_from(edges)
    expected = [min(nx.node_connected_component(graph, node)) for node in range(30)]
    assert Graph.of(edges, range(30)).components().tolist() == expected


def test_leaders_become_links_to_ground_and_never_adapt():
    edges = [("L", "a", 2), ("a", "b", 3), ("b", "M", 4), ("a", "M", 0.5), ("L", "M", 9)]
    network = Network(edges, leaders=["L", "M"], inputs=["b"])
    assert (network.edges, network.inputs) == ([("a", "b", 3)], ("a", "b"))
    assert network.grounding.tolist() == [2.5, 5]


def test_names_are_text_and_a_lone_name_is_not_a_list_of_letters():
    assert Network([(1, "2"), ("1", "ab")], inputs="ab").followers == ("1", "2", "ab")


def test_a_networkx_graph_goes_in_and_comes_out():
    graph = nx.MultiGraph([("a", "b", {"weight": 2}), ("a", "b"), ("b", "L", {"weight": 3})])
    back = Network(graph, leaders=["L"]).to_networkx()
    assert sorted(back.edges(data="weight")) == [("a", "b", 1), ("a", "b", 2), ("b", "L", 3)]
    assert dict(back.nodes(data="role")) == {"a": "follower", "b": "input", "L": "leader"}


@pytest.mark.parametrize(
    ("edges", "options", "complaint"),
    [
        (nx.DiGraph([(1, 2)]), {"inputs": [1]}, "directed"),
        (nx.Graph([(1, "1")]), {"inputs": [1]}, "read the same as text"),
        (["ab"], {"inputs": ["a"]}, "is no edge"),
        ([("a", "b", "heavy")], {"inputs": ["a"]}, "is no edge"),
        ([("a", "b")], {"inputs": ["a"], "leaders": ["a"]}, "cannot also be an input"),
        ([("a", "b")], {"inputs": ["a"], "noise": []}, "is empty"),
        ([("a", "b")], {"leaders": ["a"], "noise": ["a"]}, "Unknown noisy follower 'a'"),
        ([("a", "b", 0)], {"inputs": ["a"]}, "1 follower has no path to a leader: 'b'"),
        ([("a", "b")], {"inputs": ["a"], "positions": {"a": [1]}}, "2 or 3 numbers"),
        ([], {}, "no followers"),
    ],
)
def test_what_is_no_network_is_refused(edges, options, complaint):
    with pytest.raises(InputError, match=complaint):
        Network(edges, **options)


@pytest.mark.parametrize("weights", [[1, 2], [0], [np.nan], ["x"]])
def test_other_weights_must_fit(weights):
    with pytest.raises(InputError, match="weight"):
        Network([("a", "b")], inputs=["a"]).with_weights(weights)
