import json

import pytest

from support.commands import h2swarm, h2swarm_json


@pytest.fixture
def file(tmp_path):
    def write(edges, inputs):
        path = tmp_path / "network.json"
        path.write_text(json.dumps({"edges": edges, "inputs": inputs}))
        return path

    return write


def test_the_drawing(file):
    lines = h2swarm("decompose", file([["a", "b", 0.5]], ["a", "b"]), "--from", "b").stdout
    assert [" ".join(line.split()) for line in lines.splitlines()] == [
        "Input 'b': 3 edges, height 2 (Proposition 1: from 2 to 2)",
        "resistance current voltage",
        "parallel b → (leaders) 0.75 1 0.75",
        "├ series b → (leaders) 3 0.25 0.75",
        "│ ├ edge b → a 2 0.25 0.5",
        "│ └ edge a → (leaders) 1 0.25 0.25",
        "└ edge b → (leaders) 1 0.75 0.75",
    ]


def test_json_has_a_tree_for_each_input(file):
    trees = h2swarm_json("decompose", file([["a", "b", 0.5]], ["a", "b"]))["trees"]
    assert [tree["input"] for tree in trees] == ["a", "b"]
    assert trees[0]["node_voltages"] == {"a": 0.75, "b": 0.25}
    assert trees[0]["nodes"][-1] == {
        "kind": "parallel",
        "children": [3, 1],
        "terminals": ["a", None],
        "resistance": 0.75,
        "current": 1,
        "voltage": 0.75,
    }


def test_a_large_tree_is_cut_short_unless_asked_for(file):
    path = file([[i, i + 1] for i in range(255)], [0, 255])
    short = h2swarm("decompose", path, "--from", "0").stdout
    assert len(short.splitlines()) <= 103
    assert "--depth 9 draws it all" in short
    assert h2swarm("decompose", path, "--from", "0", "--depth", 9).stdout.count(" edge ") == 257


def test_names_cannot_steer_the_terminal(file):
    names = ["\x1b[2J", "[bold]"]
    drawing = h2swarm("decompose", file([names], names)).stdout
    assert "\x1b" not in drawing
    assert r"\x1b[2J → [bold]" in drawing


def test_no_tree_is_bad_input(file):
    done = h2swarm("decompose", file([["a", "b"], ["b", "c"]], ["a", "b"]), code=2)
    assert "cut node 'b'" in done.stderr
    assert not done.stdout
