"""`norm` and `optimize` as a user runs them."""

import json
import math

import pytest

from support.cases import EXACT
from support.commands import h2swarm, h2swarm_json


@pytest.fixture
def saved(tmp_path):
    def save(name):
        path = tmp_path / f"{name}.json"
        path.write_text(json.dumps(EXACT[name]["network"]))
        return path

    return save


@pytest.mark.parametrize(("option", "method"), [("auto", "sweep"), ("tree", "tree")])
def test_norm_as_json(saved, option, method):
    h2_squared = EXACT["parallel-links"]["h2_squared"]
    assert h2swarm_json("norm", saved("parallel-links"), "--method", option) == {
        "h2": pytest.approx(math.sqrt(h2_squared), rel=1e-14),
        "h2_squared": pytest.approx(h2_squared, rel=1e-14),
        "followers": 3,
        "edges": 4,
        "method": method,
    }


def test_norm_as_text_says_which_method_it_chose(saved):
    done = h2swarm("norm", saved("two-inputs"))
    assert "H2² = 0.666666666667" in done.stdout
    assert "Method: sweep" in done.stderr


def test_the_saved_network_is_the_printed_optimum(saved, tmp_path):
    case, out = EXACT["nested-small-penalty"], tmp_path / "best.json"
    path = saved("nested-small-penalty")
    result = h2swarm_json("optimize", path, "--penalty", case["penalty"], "--out", out)
    assert result["converged"]
    assert result["objective"] == pytest.approx(case["optimum"]["objective"], rel=1e-10)
    assert [edge[:2] for edge in result["weights"]] == [e[:2] for e in case["network"]["edges"]]
    assert h2swarm_json("norm", out)["h2_squared"] == result["h2_squared"]


def test_giving_up_exits_with_3_and_still_writes_the_result(saved, tmp_path):
    out = tmp_path / "best.json"
    done = h2swarm("optimize", saved("fan"), "--max-rounds", 2, "--json", "--out", out, code=3)
    result = json.loads(done.stdout)
    assert (result["converged"], result["rounds"]) == (False, 2)
    assert json.loads(out.read_text())["edges"] == result["weights"]
    assert "note: Not converged after 2 rounds" in done.stderr


def test_a_fixed_number_of_rounds_is_no_failure(saved):
    result = h2swarm_json("optimize", saved("fan"), "--rule", "monotone", "--rounds", 1)
    weights = [weight for _, _, weight in result["weights"]]
    assert weights == pytest.approx(EXACT["fan"]["monotone"]["1"], abs=1e-12)


def test_keep_budget_reports_its_penalty(saved):
    """One edge of weight 1 stays as it is, and G = 2/9 = 2 × penalty × weight."""
    done = h2swarm("optimize", saved("two-inputs"), "--keep-budget", "--penalty", 5)
    assert "same weights with --penalty 0.1111111111." in done.stderr
    assert "--penalty has no effect" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "tree"], "Use --method sweep"),
        (["--penalty", "nan"], "--penalty must be a positive number"),
        (["--min-weight", 2, "--max-weight", 1], "--max-weight must be"),
        (["--penalty", 1e-300], "floating-point"),
    ],
    ids=str,
)
def test_bad_input_exits_with_2(saved, options, message):
    done = h2swarm("optimize", saved("ring-three-inputs"), *options, code=2)
    assert message in done.stderr
    assert not done.stdout
