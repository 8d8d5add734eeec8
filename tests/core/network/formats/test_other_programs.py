"""Files as networkx, numpy, scipy and other programs write them."""

import io
import json
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from h2swarm import InputError
from h2swarm.core.network.formats.reading import read
from support.cases import SAMPLES

GRAPH = nx.relabel_nodes(nx.petersen_graph(), lambda node: str(node + 1))
for _number, _edge in enumerate(GRAPH.edges):
    GRAPH.edges[_edge]["weight"] = (_number + 1) / 7
ADJACENCY = nx.to_numpy_array(GRAPH)
LAPLACIAN = np.diag(ADJACENCY.sum(axis=1)) - ADJACENCY
CASE = (SAMPLES / "networks" / "case5.m").read_text(encoding="utf-8")


def links(edges):
    return sorted((*sorted((a, b)), weight) for a, b, weight in edges)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def node_link(key):
    return lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges=key)))


@pytest.mark.parametrize("graph", [GRAPH, GRAPH.to_directed(), nx.MultiGraph(GRAPH)], ids=type)
@pytest.mark.parametrize(
    "write",
    [
        *(nx.write_edgelist, nx.write_weighted_edgelist, nx.write_pajek, nx.write_gml),
        *(nx.write_graphml, nx.write_gexf, node_link("links"), node_link("edges")),
    ],
)
def test_what_networkx_writes(tmp_path, write, graph):
    write(graph, tmp_path / "graph")
    assert links(read(tmp_path / "graph", inputs=[1]).edges) == links(GRAPH.edges(data="weight"))


def test_tuples_as_nodes_are_named_as_python_prints_them(opened):
    text = json.dumps(nx.node_link_data(nx.grid_2d_graph(1, 2), edges="edges"))
    assert opened(text, "n.json", inputs=[(0, 0)]).edges == [("(0, 0)", "(0, 1)", 1)]


def test_d3_links_refer_to_places(opened):
    document = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}
    assert opened(json.dumps(document), "n.json", inputs="a").edges == [("b", "a", 1)]


MATRIX_FILES = {
    "npy": lambda m: saved(np.save, m),
    "npy by column": lambda m: saved(np.save, np.asfortranarray(m)),
    "txt": lambda m: saved(np.savetxt, m),
    "mat": lambda m: saved(scipy.io.savemat, {"A": m, "n": 10, "title": "Petersen"}),
    "mat version 4": lambda m: saved(scipy.io.savemat, {"A": m}, format="4"),
    "mat sparse in a struct": lambda m: saved(
        scipy.io.savemat, {"Problem": {"A": scipy.sparse.csc_array(m)}}, do_compression=True
    ),
    **{
        f"mtx {kind.__name__} {symmetry}": lambda m, kind=kind, symmetry=symmetry: saved(
            scipy.io.mmwrite, kind(m), symmetry=symmetry
        )
        for kind in (np.array, scipy.sparse.coo_array)
        for symmetry in ("general", "symmetric")
    },
}


@pytest.mark.parametrize("matrix", [ADJACENCY, LAPLACIAN], ids=["adjacency", "laplacian"])
@pytest.mark.parametrize("kind", MATRIX_FILES)
def test_what_numpy_and_scipy_write(opened, refusal, kind, matrix):
    data, name = MATRIX_FILES[kind](matrix), f"matrix.{kind[:3]}"
    assert links(opened(data, name, inputs=[1]).edges) == links(GRAPH.edges(data="weight"))
    assert "truncated" in refusal(data[: len(data) * 2 // 3], name, inputs=[1])


@pytest.mark.parametrize("kind", ["npy", "mat", "mat version 4", "mat sparse in a struct"])
@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=st.dictionaries(st.integers(0, 299), st.integers(0, 255), max_size=4))
def test_a_damaged_binary_file_gives_a_network_or_our_error(opened, kind, edits):
    data = bytearray(MATRIX_FILES[kind](ADJACENCY))
    for place, byte in edits.items():
        data[place] = byte
    with suppress(InputError):
        assert (opened(bytes(data), f"matrix.{kind[:3]}", inputs=[1]).weights > 0).all()


@pytest.mark.parametrize(("place", "byte"), [(144, 5), (145, 8), (176, 14), (176, 200)])
def test_wrong_types_in_a_matlab_file_do_not_crash_the_process(refusal, place, byte):
    data = bytearray(saved(scipy.io.savemat, {"A": ADJACENCY, "n": 10}))
    data[place] = byte
    assert "Cannot read" in refusal(bytes(data), "m.mat", inputs=[1])


def test_weight_picks_one_of_several_matlab_variables(opened, refusal):
    data = saved(scipy.io.savemat, {"A": ADJACENCY, "B": 2 * ADJACENCY})
    assert "'A', 'B'. Pick one with --weight" in refusal(data, "m.mat", inputs=[1])
    assert opened(data, "m.mat", inputs=[1], weight="B").weights[0] == 2 / 7


def test_a_matpower_case_saved_as_mat(opened):
    branch = [[10, 20, 0, 0.5, 0, 0, 0, 0, 0, 0, 1], [20, 10, 0, 0.5, 0, 0, 0, 0, 0, 0, 1]]
    data = saved(scipy.io.savemat, {"mpc": {"bus": [[10, 3], [20, 1]], "branch": branch}})
    assert opened(data, "case.mat", inputs=[10]).edges == [("10", "20", 2), ("20", "10", 2)]


def test_a_matrix_market_pattern_with_both_triangles(opened):
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n1 2\n3 2"
    assert opened(text, "m.mtx", inputs=[1]).edges == [("1", "2", 1), ("2", "3", 1)]


def test_gml_goes_by_id_when_labels_repeat(opened):
    nodes = 'node [ id 1 label "x" ] node [ id 2 label "x" graphics [ x 3 y 4 ] ]'
    network = opened(f"graph [ {nodes} {'edge [ source 1 target 2 ] ' * 2}]", "n.gml", inputs=[1])
    assert network.edges == [("1", "2", 1)] * 2
    assert network.positions == {"2": (3, 4)}


@pytest.mark.parametrize("links", ["*Arcslist\n1 2\n2 1 3\n3 2", "*Matrix\n0 1 0\n1 0 1\n0 1 0"])
def test_pajek_lists_and_matrices(opened, links):
    text = f'*Network n\n*Vertices 3\n1 "a"\n2 "b b"\n3 c\n{links}\n*Vector v\n*Vertices 3\n1\n1\n1'
    assert opened(text, "n.paj", inputs="a").edges == [("a", "b b", 1), ("b b", "c", 1)]


def test_yaml_anchors_merge_and_ids_stay_text(opened):
    text = """
off: &off {enabled: false}
robots:
  007: {enabled: true, initial_position: [0, 0, 0]}
  no: {<<: *off, enabled: yes, initial_position: [1, 0, 0]}
  spare: {<<: [*off], initial_position: [1, 0, 0]}
"""
    assert opened(text, "c.yaml", inputs="007", radius=1).edges == [("007", "no", 1)]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("c.m", CASE + "mpc.branch(k, 11) = 0;", "never runs"),
        ("c.m", CASE.replace("0.25", "0"), "4-5 has no reactance"),
        ("c.m", CASE.replace("\t5\t1\t0\t0;", ""), "does not list"),
        ("m.npy", saved(np.save, np.array([[{}, {}], [{}, {}]])), "not real numbers"),
        ("m.npy", saved(np.save, np.ones((4, 3))), "4 × 3, not square"),
        ("m.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1", "outside"),
        ("n.net", "*Vertices 2\n1 a\n2 b", "truncated"),
        ("n.net", "*Vertices 2\n*Edges\n1 3", "no vertex 3"),
        ("n.gml", "graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "does not list: '2'"),
        ("n.gml", "graph [ node [ id 1 ] node [ id 1 ] ]", "Two nodes"),
        ("n.xml", "<graphml><graph/><graph/></graphml>", "one <graph>"),
        ("n.xml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("n.json", '{"edges": [["a", "b"]], "edges": []}', "twice"),
        ("n.json", '{"edges": [["a", "b", true]]}', "no edge"),
        ("n.json", '{"edges": [["a", null]]}', "no name"),
        ("c.yaml", "robots: {a: {enabled: false}}", "none is enabled"),
        ("n.dot", "graph { a -- b }", "does not read"),
        ("n.xlsx", b"PK\x03\x04", "save the sheet as CSV"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals_name_their_cause(refusal, name, content, cause):
    assert cause in refusal(content, name, inputs=[1])


def test_a_matpower_case_takes_no_other_weight(refusal):
    assert "Leave out --resistances" in refusal(CASE, "c.m", inputs=[1], resistances=True)
