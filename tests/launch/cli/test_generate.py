import math

import pytest

from support.commands import h2swarm, h2swarm_json


def test_standard_output_and_a_file_hold_the_same_network(tmp_path):
    options = "generate", "series-parallel", 30, "--inputs", 4, "--seed", 3, "--spread", 5
    h2swarm(*options, "--out", tmp_path / "saved.json")
    saved = h2swarm_json("norm", tmp_path / "saved.json", "--method", "tree")
    assert saved["followers"] == 30
    assert h2swarm_json("norm", "-", "--method", "tree", input=h2swarm(*options).stdout) == saved


def test_bad_input():
    assert "at most the number" in h2swarm("generate", "ring", 3, "--inputs", 4, code=2).stderr


@pytest.mark.long
def test_the_tree_method_takes_a_ladder_of_200_000_followers(tmp_path):
    h2swarm("generate", "ladder", 200_000, "--out", tmp_path / "ladder.json")
    norm = h2swarm_json("norm", tmp_path / "ladder.json", "--method", "tree")
    across = math.sqrt(3) - 1  # the first rung of an endless ladder
    assert norm["h2_squared"] == pytest.approx((1 + across) / (2 + across), rel=1e-14)
