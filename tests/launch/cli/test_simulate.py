import math

import pytest

from h2swarm.core.circuit.optimize import optimize
from h2swarm.core.network.formats.writing import write
from h2swarm.core.network.generators import generate
from support.commands import h2swarm, h2swarm_json
from support.loops import sampled_variance


@pytest.mark.parametrize(
    "network",
    [generate("series-parallel", 20, inputs=4), generate("grid", 25, noise="all")],
    ids=["series-parallel", "grid"],
)
def test_both_sets_of_weights_agree_with_h2(tmp_path, network):
    write(network, tmp_path / "net.json")
    printed, history = h2swarm_json("simulate", tmp_path / "net.json"), optimize(network).history
    for weights, past in ("starting", history[0]), ("optimised", history[-1]):
        measured = printed[weights]
        assert measured["h2_squared"] == pytest.approx(past.h2_squared)
        assert abs(measured["variance"] - past.h2_squared) < 4 * measured["error"]
        assert measured["error"] < 0.02 * past.h2_squared


def test_the_table_and_the_figure_come_even_without_convergence(tmp_path):
    write(generate("ring", 5), tmp_path / "net.json")
    options = "--max-rounds", 1, "--plot", tmp_path / "noise.svg"
    done = h2swarm("simulate", tmp_path / "net.json", *options, code=3)
    assert [line.split()[0] for line in done.stdout.splitlines()[1:3]] == ["starting", "optimised"]
    assert "Not converged" in done.stderr
    assert "Optimised weights" in (tmp_path / "noise.svg").read_text(encoding="utf-8")


def test_a_period_saves_a_loop_that_the_unbounded_optimum_makes_diverge(tmp_path):
    network = generate("grid", 25, inputs=3, noise="all")
    write(network, tmp_path / "net.json")
    options = "--rule", "monotone", "--penalty", 0.01, "--period", 0.2, "--delay", 0.02
    printed = h2swarm_json("simulate", tmp_path / "net.json", *options)
    for name, period in ("unbounded", None), ("optimised", 0.2):
        best = optimize(network, rule="monotone", penalty=0.01, period=period).network
        assert printed[name]["stable"] == (sampled_variance(best, 0.2, 0.02) < math.inf)
    assert (printed["unbounded"]["stable"], printed["unbounded"]["variance"]) == (False, None)
    bounded, expected = printed["optimised"], sampled_variance(best, 0.2, 0.02)
    assert bounded["predicted"] == pytest.approx(expected)
    assert abs(bounded["variance"] - expected) < 4 * bounded["error"] < 0.05 * expected
    table = h2swarm("simulate", tmp_path / "net.json", *options, "--plot", tmp_path / "loop.svg")
    assert table.stdout.splitlines()[2].split() == ["unbounded", "unstable"]
    assert "unstable" in (tmp_path / "loop.svg").read_text(encoding="utf-8")
