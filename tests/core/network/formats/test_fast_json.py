"""The quick ways to read and write large JSON files, against the plain ones."""

import gc
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from h2swarm import InputError, Network, generate, optimize, read, write
from h2swarm.core.network.formats.document import from_document, to_document
from h2swarm.core.network.formats.numbering import numbered
from support.results import to_json

ODD_NAMES = ["", "a", 'a"], ["b', "a\\", "é", "\ud800", "a\n", "12345678", "123456789", "x" * 64]


@given(st.lists(st.sampled_from(ODD_NAMES) | st.text("ab€", max_size=12), min_size=1))
def test_names_are_numbered_as_a_dictionary_would(names):
    distinct, places = numbered(names)
    assert distinct == list(dict.fromkeys(names))
    assert [distinct[place] for place in places] == names


@pytest.mark.parametrize("odd", [*ODD_NAMES, "b\0", "x" * 65, 7, 2.5], ids=ascii)
def test_a_regular_list_of_edges_reads_as_any_other(odd):
    edges = [["b", odd, 2], [odd, "c", 0.5], ["c", "b", 10**20]]
    regular, irregular = (
        from_document({"nodes": ["c"], "edges": rows, "inputs": ["b"]})
        for rows in (edges, list(map(tuple, edges)))
    )
    assert regular.followers == irregular.followers == ("c", "b", str(odd))
    assert regular.edges == irregular.edges


def test_whole_numbers_are_names():
    network = from_document({"nodes": ["3"], "edges": [[1, 2, 1], [2, 3, 4]], "inputs": [1]})
    assert (network.followers, network.edges) == (("3", "1", "2"), [("1", "2", 1), ("2", "3", 4)])


@pytest.mark.parametrize("weight", [True, None, 10**400])
def test_a_weight_that_is_no_number_is_still_refused(weight):
    with pytest.raises(InputError, match="is no edge"):
        from_document({"edges": [["a", "b", weight]], "inputs": ["a"]})


@pytest.mark.parametrize(
    "network",
    [
        Network([], inputs=["a"]),
        Network([("a", "L", 2)], leaders=["L"]),
        Network([*((name, "hub", 1 / 3) for name in ODD_NAMES), ("hub", "L", 2)], leaders=["L"]),
        generate("ladder", 6000, spread=1e3),  # more than one run of rows
    ],
    ids=["no edge", "one link", "odd names", "large"],
)
def test_the_text_holds_what_json_dumps_would(network, tmp_path):
    write(network, tmp_path / "n.json")
    text = (tmp_path / "n.json").read_text("ascii")
    assert json.loads(text) == to_document(network)
    assert text.count("\n    [") == len(to_document(network)["edges"])
    result = optimize(network, rounds=1)
    printed = to_json(result)
    assert printed["network"] == to_document(result.network)
    assert printed["weights"] == list(map(list, result.weights))
    assert printed["start"] == {"weights": network.weights.tolist()}


def test_weights_of_every_size_keep_their_bits(tmp_path):
    weights = np.random.default_rng(0).integers(1, 0x7FF << 52, 5000).view(float)
    write(generate("path", 5001).with_weights(weights), tmp_path / "n.json")
    assert read(tmp_path / "n.json").weights.tolist() == weights.tolist()


def test_reading_leaves_the_garbage_collector_running(tmp_path):
    with pytest.raises(InputError):
        read(tmp_path / "absent.json")
    assert gc.isenabled()
