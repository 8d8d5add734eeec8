"""What a release stored opens in this one. Each format's own tests read its other samples."""

import json
import shutil

import pytest

from support.cases import SAMPLES
from support.commands import h2swarm_json


def test_a_journal_that_release_1_left_half_way_ends_where_release_1_ended(tmp_path):
    """It stopped in round 9, after a fault plan had added an edge for good."""
    folder = shutil.copytree(SAMPLES / "journals" / "v1-half-way", tmp_path / "state")
    finished = json.loads((folder / "finished.json").read_text())
    options = "--backend", "virtual", "--faults", folder / "faults.toml", "--state", folder
    resumed = h2swarm_json("run", folder / "network.json", *options)
    assert [event["kind"] for event in resumed["events"]].count("resumed") == 1
    assert [edge[:2] for edge in resumed["weights"]] == [edge[:2] for edge in finished["weights"]]
    for key in ("h2_squared", "objective"):
        history = [past[key] for past in resumed["history"]]
        assert history == pytest.approx([past[key] for past in finished["history"]], rel=1e-9)
