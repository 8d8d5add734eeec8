"""Random networks, saved as networkx, numpy, scipy and pandas save them when given no options.

Each reads back as the same network or is refused, and none as another.
"""

import json
import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from h2swarm import InputError, read

NETWORKS = 60


def random_graph(seed):
    """Connected and mostly tiny, since that is where one shape can pass for another."""
    rng = random.Random(seed)
    size = rng.choice([2, 3, 3, 3, 4, 4, 5, 6, 9])
    names = rng.choice(
        [range(size), range(1, size + 1), range(3, 40, 4), "abcdefghi", "uvwxyzijk"],
    )
    names = list(names)[:size]
    if rng.random() < 0.3:
        rng.shuffle(names)
    weight = rng.choice(
        [lambda: 1, lambda: rng.randint(1, 4), lambda: rng.randint(1, 6) / 2, rng.random]
    )
    pairs = {(rng.randrange(b), b) for b in range(1, size)}
    pairs |= {tuple(sorted(rng.sample(range(size), 2))) for _ in range(rng.choice([0, 1, size]))}
    graph = nx.empty_graph(names)
    graph.add_weighted_edges_from((names[a], names[b], weight()) for a, b in sorted(pairs))
    return graph


def rows(graph):
    return list(graph.edges(data="weight"))


def adjacency(graph):
    return nx.to_numpy_array(graph)


def laplacian(graph):
    return nx.laplacian_matrix(graph).toarray()


def opening(save):
    def write(value, path):
        with path.open("wb") as file:
            save(file, value)

    return write


def as_json(convert):
    return lambda value, path: path.write_text(json.dumps(convert(value)))


OF_GRAPHS = {
    "edgelist": nx.write_edgelist,
    "weighted_edgelist": nx.write_weighted_edgelist,
    "adjlist": nx.write_adjlist,
    "multiline_adjlist": nx.write_multiline_adjlist,
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "graph6": nx.write_graph6,
    "sparse6": nx.write_sparse6,
    "network_text": lambda graph, path: nx.write_network_text(graph, str(path), ascii_only=True),
    "node_link": as_json(lambda graph: nx.node_link_data(graph, edges="edges")),
    "adjacency_data": as_json(nx.adjacency_data),
    "cytoscape": as_json(nx.cytoscape_data),
    "dict_of_dicts": as_json(nx.to_dict_of_dicts),
}
OF_ARRAYS = {
    "savetxt": opening(np.savetxt),
    "save": opening(np.save),
    "savez": opening(np.savez),
    "tolist": as_json(np.ndarray.tolist),
    "mmwrite": opening(scipy.io.mmwrite),
    "mmwrite sparse": opening(lambda file, a: scipy.io.mmwrite(file, scipy.sparse.coo_array(a))),
    "savemat": opening(lambda file, a: scipy.io.savemat(file, {"A": a})),
    "save_npz": opening(lambda file, a: scipy.sparse.save_npz(file, scipy.sparse.csr_array(a))),
}
OF_FRAMES = {
    "to_csv": pd.DataFrame.to_csv,
    "to_json": pd.DataFrame.to_json,
    "to_string": pd.DataFrame.to_string,
    "to_excel": opening(lambda file, frame: frame.to_excel(file, engine="openpyxl")),
}
# What is saved, the number of its first node if it loses the names, and its writers.
VALUES = {
    "graph": (lambda graph: graph, None, OF_GRAPHS),
    "adjacency": (adjacency, 1, OF_ARRAYS),
    "laplacian": (laplacian, 1, OF_ARRAYS),
    "edge array": (lambda graph: np.array(rows(graph)), None, OF_ARRAYS),
    "pair array": (lambda graph: np.array(graph.edges), None, OF_ARRAYS),
    "edge frame": (nx.to_pandas_edgelist, None, OF_FRAMES),
    "bare edge frame": (lambda graph: pd.DataFrame(rows(graph)), None, OF_FRAMES),
    "bare pair frame": (lambda graph: pd.DataFrame(list(graph.edges)), None, OF_FRAMES),
    "adjacency frame": (nx.to_pandas_adjacency, None, OF_FRAMES),
    "bare adjacency frame": (lambda graph: pd.DataFrame(adjacency(graph)), 0, OF_FRAMES),
    "bare laplacian frame": (lambda graph: pd.DataFrame(laplacian(graph)), 0, OF_FRAMES),
}
# Formats that h2swarm does not read, or that are not made for such a value.
NEVER_READ = {"adjlist", "multiline_adjlist", "graph6", "sparse6", "network_text", "adjacency_data"}
NEVER_READ |= {"cytoscape", "dict_of_dicts", "savez", "save_npz", "to_json"}
MATRICES_ONLY = {"save", "mmwrite", "mmwrite sparse", "savemat"}


def weights_by_pair(edges):
    total = Counter()
    for a, b, weight in edges:
        total[frozenset(str(end).removesuffix(".0") for end in (a, b))] += weight
    return total


@pytest.mark.parametrize(
    ("kind", "writer"), [(kind, name) for kind, (*_, names) in VALUES.items() for name in names]
)
def test_a_saved_network_reads_back_the_same_or_is_refused(tmp_path, kind, writer):
    convert, first, writers = VALUES[kind]
    path, outcomes = tmp_path / "network", Counter()
    for seed in range(NETWORKS // (5 if writer == "to_excel" else 1)):
        graph = random_graph(seed)
        if "array" in kind and isinstance(next(iter(graph)), str):
            continue
        writers[writer](convert(graph), path)
        if first is not None:
            graph = nx.convert_node_labels_to_integers(graph, first)
        expected = [(a, b, 1 if "pair" in kind else w) for a, b, w in rows(graph)]
        try:
            # So that another network cannot hide behind a refusal of its roles.
            network = read(path, inputs=[expected[-1][1]], drop_unreachable=True)
        except InputError:
            outcomes["refused"] += 1
            continue
        outcomes["read"] += 1
        # Six decimals are all that to_string keeps.
        same = pytest.approx(
            weights_by_pair(expected), abs=1e-6 if writer == "to_string" else 0, rel=1e-14
        )
        assert weights_by_pair(network.edges) == same, (seed, path.read_bytes()[:400])
    if writer not in NEVER_READ and not ("array" in kind and writer in MATRICES_ONLY):
        assert outcomes["read"] > outcomes["refused"]
