"""Names, roles, weights and repeats: the rules that hold in every format."""

import json
import subprocess
import sys

import pytest

from h2swarm import InputError
from h2swarm.core.network.formats.text import decode_text

ROLES = json.dumps(
    {
        "edges": [["a", "b"], ["b", "c"], ["c", "base", 3]],
        "inputs": ["a", "b"],
        "leaders": ["base"],
        "noise": ["a", "c"],
    }
)


def directed(*edges):
    links = [{"source": a, "target": b, "weight": w} for a, b, w in edges]
    return json.dumps({"directed": True, "links": links})


def test_names_are_text(opened):
    network = opened('{"edges": [[1, "007"], ["1", 7]]}', "n.json", inputs=["1"])
    assert network.edges == [("1", "007", 1), ("1", "7", 1)]


def test_a_unique_label_that_is_no_id_names_a_node(opened, refusal):
    labels = ["Aachen", "0", "Twin", "Twin"]
    nodes = [{"id": i, "label": label} for i, label in enumerate(labels)]
    text = json.dumps({"nodes": nodes, "links": [{"source": i, "target": i + 1} for i in range(3)]})
    assert opened(text, "n.json", leaders="Aachen").leaders == ("0",)
    assert opened(text, "n.json", leaders="0").leaders == ("0",)
    assert "Unknown leader 'Twin'" in refusal(text, "n.json", leaders="Twin")
    assert "Did you mean 'Aachen'?" in refusal(text, "n.json", leaders="Achen")


def test_options_override_the_file_key_by_key(opened, notes):
    network = opened(ROLES, "n.json", leaders="a")
    assert (network.leaders, network.inputs, network.noise) == (("a",), ("b",), ("c",))
    assert "The file's inputs stay in force: 'b'" in notes()
    network = opened(ROLES, "n.json", inputs="base", noise="all")
    assert (network.leaders, network.inputs, network.noise) == ((), ("base",), "all")
    assert opened(ROLES, "n.json", inputs=[]).inputs == ("c",)


def test_a_mistyped_key_gets_a_note(opened, notes):
    opened('{"edges": [["a", "b"]], "inputs": "a", "Noise": "all"}', "n.json")
    assert "Did you mean 'noise'?" in notes()


def test_choosing_the_weight(opened, refusal, notes):
    text = "source,target,km,kind\na,b,4,road\nb,c,0.5,rail"
    assert opened(text, inputs="a").weights.tolist() == [1, 1]
    assert notes().endswith("numeric attributes: 'km'.")
    assert opened(text, inputs="a", weight="KM").weights.tolist() == [4, 0.5]
    assert opened(text, inputs="a", weight="km", resistances=True).weights.tolist() == [0.25, 2]
    assert "Did you mean 'km'?" in refusal(text, inputs="a", weight="kms")
    assert "resistance of the edge 'a'-'b' is 0" in refusal("a,b,0", inputs="a", resistances=True)


def test_a_weight_missing_from_some_edges(opened, refusal):
    text = "a,b,2\nb,c\nc,d,3"
    assert "'b'-'c'" in refusal(text, inputs="a")
    assert opened(text, inputs="a", default_weight=5).weights.tolist() == [2, 5, 3]


def test_a_formats_own_default_comes_first(opened, notes):
    text = "*Vertices 3\n*Edges\n1 2 4\n2 3"
    assert opened(text, "n.net", inputs=[1], default_weight=5).weights.tolist() == [4, 1]
    assert "Ignored --default-weight" in notes()


@pytest.mark.parametrize(
    ("text", "repeats", "weights", "note"),
    [
        ("a,b,1\nc,b,2\nb,a,1\nb,c,2\na,a,9", None, [1, 2], "both directions"),
        ("a,b,1\na,b,2\nb,a,2\nb,a,1", None, [1, 2], "1 repeat"),
        ("a,b,1\nb,a,1\nb,c,2", None, [1, 1, 2], "1 repeat"),
        ("a,b,1\nb,a,3\nb,c,2", None, [1, 3, 2], "1 repeat"),
        ("a,b,1\nb,a,1", "parallel", [1, 1], ""),
        ("a,b,1\nb,a,3", "parallel", [1, 3], ""),
        ("a,b,1\nb,a,1\na,b,1\nb,c,2", "once", [1, 2], ""),
        (directed("ab1", "ba1"), None, [1], "both directions"),
        (directed("ab1", "bc2"), None, [1, 2], "directed"),
    ],
)
def test_repeats(opened, notes, text, repeats, weights, note):
    assert opened(text, "network", inputs="a", repeats=repeats).weights.tolist() == weights
    assert note in notes() if note else not notes()


@pytest.mark.parametrize(
    ("text", "repeats"),
    [
        ("a,b,1\nb,a,3", None),
        ("a,b,1\nb,a,3\nb,c,2", "once"),
        (directed("ab1", "ba3", "bc2"), None),
        (directed("ab1", "ab1", "ba3"), None),
    ],
)
def test_a_pair_with_two_weights_is_refused(refusal, text, repeats):
    message = refusal(text, "network", inputs="a", repeats=repeats)
    assert "from 'a' to 'b' is 1.0, the weight from 'b' to 'a' is 3.0" in message


def test_loops_zeros_and_the_unreachable(opened, refusal, notes):
    text = "a,a,1\na,b,1\nb,c,0\nc,d,1"
    assert "2 followers have no path to a leader: 'c', 'd'" in refusal(text, inputs="a")
    assert opened(text, inputs="a", drop_unreachable=True).edges == [("a", "b", 1)]
    assert "1 loop" in notes()
    assert "1 edge of zero weight" in notes()


@pytest.mark.parametrize(
    ("name", "page"),
    [("Москва", "cp1251"), ("Łódź", "cp1250"), ("Genève", "mac-roman"), ("東京", "cp932")],
)
def test_a_name_or_the_option_tells_the_code_page(opened, name, page):
    data = f"{name},b,1".encode(page)
    assert opened(data, inputs=name).followers == (name, "b")
    assert opened(data, inputs="b", encoding=page).followers == (name, "b")


def test_one_name_in_two_encodings_is_one_node(opened):
    data = "a,Zürich\n".encode() + "Zürich,b\n".encode("cp1252")
    assert opened(data, inputs="a").followers == ("a", "Zürich", "b")


def test_a_declared_encoding_is_obeyed():
    text = '<?xml version="1.0" encoding="koi8-r"?><Москва/>'
    assert decode_text(text.encode("koi8-r"), "a file") == text


def test_cut_utf_16_is_refused():
    with pytest.raises(InputError, match="secret cannot be read as utf-16"):
        decode_text("words".encode("utf-16")[:-1], "secret")


def test_decoding_text_loads_no_heavy_module():
    code = "import sys, h2swarm.core.network.formats.text; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
