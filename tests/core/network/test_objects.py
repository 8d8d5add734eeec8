"""Everyday Python objects as networks, and results on their way back."""

import gzip
import io
import logging
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from h2swarm import Evaluator, InputError, Network, h2_norm, optimize, read, resistance
from h2swarm.core.network.formats.document import to_document


def weighted(rows, kind=nx.Graph, attribute="weight"):
    graph = kind()
    graph.add_weighted_edges_from(rows, attribute)
    return graph


def links(edges):
    return sorted((*sorted((str(a), str(b))), w) for a, b, w in edges)


FORMS = {
    "dictionary": lambda g: nx.get_edge_attributes(g, "weight"),
    "items": lambda g: nx.get_edge_attributes(g, "weight").items(),
    "both directions": lambda g: nx.get_edge_attributes(g.to_directed(), "weight"),
    "series": lambda g: pd.Series(nx.get_edge_attributes(g, "weight")),
    "edges": lambda g: g.edges,
    "edges of nodes": lambda g: g.edges(list(g)),
    "edges with data": lambda g: g.edges(data=True),
    "list with data": lambda g: list(g.edges(data=True)),
    "multi edges": lambda g: nx.MultiGraph(g).edges,
    "multi edges called": lambda g: nx.MultiGraph(g).edges(),
    "multi edges with keys": lambda g: nx.MultiGraph(g).edges(keys=True, data=True),
    "multi dictionary": lambda g: nx.get_edge_attributes(nx.MultiGraph(g), "weight"),
    "adjacency": nx.to_numpy_array,
    "whole adjacency": lambda g: nx.to_numpy_array(g, dtype=int),
    "nested lists": lambda g: nx.to_numpy_array(g).tolist(),
    "laplacian": lambda g: nx.laplacian_matrix(g).toarray(),
    "sparse adjacency": nx.adjacency_matrix,
    "sparse laplacian": lambda g: scipy.sparse.csc_matrix(nx.laplacian_matrix(g)),
    "dictionary of keys": lambda g: nx.adjacency_matrix(g).todok(),
    "edge array": lambda g: np.array(list(g.edges(data="weight"))),
    "edge frame": nx.to_pandas_edgelist,
    "edge frame, other order": lambda g: nx.to_pandas_edgelist(g).iloc[:, ::-1],
    "bare edge frame": lambda g: pd.DataFrame(list(g.edges(data="weight"))),
    "adjacency frame": nx.to_pandas_adjacency,
    "shuffled adjacency frame": lambda g: nx.to_pandas_adjacency(g).iloc[::-1],
    "adjacency frame from CSV": lambda g: pd.read_csv(
        io.StringIO(nx.to_pandas_adjacency(g).to_csv())
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "rows",
    [
        [(0, 1, 3)],
        [(0, 1, 2), (1, 2, 3)],
        [(0, 1, 1), (0, 2, 1), (1, 2, 1)],
        [(0, 1, 2), (1, 2, 3), (2, 3, 4)],
        [(0, 1, 2), (1, 2, 3), (2, 3, 4), (3, 4, 1), (0, 4, 5)],
    ],
    ids=["pair", "path of 3", "triangle", "path of 4", "ring"],
)
def test_every_form_gives_the_same_network(form, rows):
    assert links(Network(FORMS[form](weighted(rows)), inputs=[0]).edges) == links(rows)


def test_parallel_edges_keep_their_weights():
    rows = [("a", "b", 2), ("a", "b", 3), ("b", "c", 4)]
    assert Network(weighted(rows, nx.MultiGraph).edges, inputs="a").edges == rows


def test_two_and_two_point_zero_are_one_node_unless_they_are_text():
    assert Network([(1, 2.0), (2, 3)], inputs=[1]).followers == ("1", "2", "3")
    assert Network(nx.Graph([(1, 2), (3, 2.0)]), inputs=[1]).followers == ("1", "2", "3")
    assert Network([("2", "2.0")], inputs=["2"]).followers == ("2", "2.0")
    assert Network(np.array([[0, 1, 0.5]]), inputs=[0]).inputs == ("0.0",)


@pytest.mark.parametrize(
    ("edges", "options", "cause"),
    [
        (list(nx.MultiGraph([(0, 1), (0, 1)]).edges), {}, "MultiGraph's keys"),
        ([[0, 1], [1, 0]], {}, "two edges or a 2 × 2 matrix"),
        (np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]]), {}, "asymmetric"),
        (np.ones((3, 5)), {}, "3 × 5, not square"),
        (nx.normalized_laplacian_matrix(nx.path_graph(4)), {}, "no link to a leader explains"),
        (nx.to_dict_of_lists(nx.grid_2d_graph(2, 2)), {}, "each node's neighbours"),
        (nx.grid_2d_graph(2, 2).adj, {}, "each node's neighbours"),
        ({(0, 1): 1, (1, 0): 2}, {}, "back differ"),
        (pd.DataFrame({"source": [0, 1], "target": [1, None]}), {}, "Row 1 .* lacks an end"),
        (pd.DataFrame(columns=list("abcd")), {}, "Call two of them source and target"),
        ("edges.csv", {}, r"read\(\) takes a file"),
        ([(0, 1, 2)], {"weight": "km"}, "Leave out weight="),
        (weighted([(0, 1, 2)], attribute="km"), {"weight": "kms"}, "Did you mean 'km'"),
        (nx.Graph([(0, 1, {"km": 2}), (1, 2)]), {"weight": "km"}, "has no 'km'"),
    ],
)
def test_what_is_unclear_is_refused_with_the_cause(edges, options, cause):
    with pytest.raises(InputError, match=cause):
        Network(edges, inputs=[0], **options)


@pytest.mark.parametrize("form", [lambda g: g, lambda g: g.edges, nx.to_pandas_edgelist])
def test_weight_picks_an_attribute_and_a_note_lists_them(form, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("h2swarm"), "propagate", True)
    given = form(weighted([("a", "b", 4)], attribute="capacity"))
    assert Network(given, inputs="a", weight="capacity").weights.tolist() == [4]
    assert Network(given, inputs="a", weight=None).weights.tolist() == [1]
    assert not caplog.text
    assert Network(given, inputs="a").weights.tolist() == [1]
    assert "weight= picks a numeric attribute: 'capacity'" in caplog.text


ROLES = {"inputs": ["a", "c"], "leaders": ["L"], "positions": {"a": (0, 1)}}
ROWS = [("a", "b", 2), ("a", "b", 0.5), ("b", "c", 3), ("c", "d", 1), ("c", "L", 4), ("d", "L", 1)]


@pytest.mark.parametrize("noise", ["inputs", "all", ["b"]])
def test_to_networkx_gives_the_same_network_back(noise):
    result = optimize(Network(ROWS, noise=noise, **ROLES), rounds=2)
    graph = result.to_networkx()
    assert to_document(Network(graph)) == to_document(result.network)
    renumbered = Network(nx.convert_node_labels_to_integers(graph))
    assert h2_norm(renumbered) == pytest.approx(result.h2)
    assert Network(graph, noise="inputs").noise == "inputs"
    assert Network(graph, inputs="b").inputs == ("b",)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_laplacian_gives_h2_and_reads_back(sign):
    network = Network(ROWS, noise="all", **ROLES)
    laplacian = network.laplacian()
    assert scipy.sparse.issparse(laplacian)
    assert np.trace(np.linalg.inv(laplacian.toarray())) / 2 == pytest.approx(h2_norm(network) ** 2)
    assert network.laplacian(grounded=False).sum(axis=1).tolist() == [0] * 4
    assert Network(sign * laplacian).grounding.tolist() == network.grounding.tolist()


@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(5), nx.grid_2d_graph(2, 3), weighted([*ROWS, ("a", "b", 0)], nx.MultiGraph)],
    ids=["integers", "tuples", "parallel"],
)
def test_apply_to_writes_the_weights_into_the_users_graph(graph):
    roles = {"leaders": list(graph)[-1:], "noise": "all"}
    result = optimize(Network(graph, **roles), rounds=3)
    assert result.apply_to(graph) is graph
    assert Network(graph, **roles).edges == result.weights != result.start.edges


def test_apply_to_changes_nothing_in_another_graph():
    other = nx.path_graph(3)
    with pytest.raises(InputError, match="the graph has 0 edges"):
        optimize(Network(nx.path_graph(4), inputs=[0])).apply_to(other)
    assert not nx.get_edge_attributes(other, "weight")


def test_weights_may_name_their_edges():
    network = Network(nx.cycle_graph(3), inputs=[0], noise="all")
    result = optimize(network, rounds=3)
    turned = {(int(b), int(a)): w for a, b, w in result.weights[::-1]}
    for weights in (result.weights, turned):
        assert network.with_weights(weights).edges == result.weights
        assert Evaluator(network)(weights)[0] == pytest.approx(result.h2_squared)
    with pytest.raises(InputError, match="No weight is given for the edge '0'-'1'"):
        network.with_weights(result.weights[1:])
    with pytest.raises(InputError, match="A weight is given for '0'-'7'"):
        network.with_weights([*result.weights, (0, 7, 1)])


def test_the_resistance_of_a_network_has_its_leaders_as_ground():
    network = Network([("L", "a", 1), ("a", "b", 0.5)], leaders="L", inputs="b")
    assert resistance(network, "a", "b") == pytest.approx(1)
    assert resistance(network, "a", "L") == pytest.approx(0.75)
    assert resistance(network.edges, "a", "b") == pytest.approx(2)


def test_read_takes_an_open_file(tmp_path):
    text, expected = "Zürich,b,2\n", [("Zürich", "b", 2)]
    (path := tmp_path / "n.csv.gz").write_bytes(gzip.compress(text.encode()))
    with path.open("rb") as packed, gzip.open(path, "rt", encoding="utf-8") as unpacked:
        for file in (io.StringIO(text), io.BytesIO(text.encode("utf-16")), packed, unpacked):
            assert read(file, inputs="b").edges == expected
    with pytest.raises(InputError, match=r"n\.csv\.gz.*closed"):
        read(packed, inputs="b")


def test_a_notebook_shows_a_short_table():
    rows = [("<b>", 0), *nx.path_graph(100).edges]
    result = optimize(Network(rows, inputs=[0]), rounds=1)
    shown = result._repr_html_()
    assert f"{result.h2:.6g}" in shown
    assert "&lt;b&gt;" in shown
    assert "90 more" in shown


def test_pandas_scipy_and_networkx_load_only_for_those_who_use_them():
    code = "import sys, h2swarm; h2swarm.Network({(1, 2): 3}, inputs=[1]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"pandas", "scipy", "networkx"} & set(loaded.stdout.split())
