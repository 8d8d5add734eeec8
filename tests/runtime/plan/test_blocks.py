"""A swarm whose agents sweep whole subtrees."""

import re
from contextlib import closing
from itertools import islice

import pytest

from h2swarm import InputError, Network, generate, optimize, write
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.runtime.plan import blocks
from h2swarm.runtime.plan.methods import make_plan
from h2swarm.runtime.simulation.checker import undisturbed
from h2swarm.runtime.state.journal import Journal
from support.commands import h2swarm_json
from support.loops import largest_eigenvalue
from support.simulation import random_run, simulate

GRID = generate("grid", 144, inputs=3)


def assert_as_in_one_process(network, agents, **settings):
    *_, last = islice(undisturbed(network, OptimizerSettings(**settings), "blocks", agents), 4)
    expected = optimize(network, rounds=3, **settings)
    assert last.network.weights == pytest.approx(expected.network.weights, abs=1e-11)
    assert last.h2_squared == pytest.approx(expected.h2_squared, rel=1e-11)
    assert last.gap == pytest.approx(expected.gap, rel=1e-6, abs=1e-11)


@pytest.mark.parametrize("agents", [1, 2, 7])
@pytest.mark.parametrize("kind", ["series-parallel", "ladder", "ring", "tree", "grid", "geometric"])
def test_blocks_compute_what_one_process_does(kind, agents):
    assert_as_in_one_process(generate(kind, 400, inputs=3), agents)
    assert_as_in_one_process(generate(kind, 36, noise="all"), agents, rule="monotone")


@pytest.mark.parametrize(
    "network",
    [
        Network([], inputs=["alone"]),
        Network([("a", "b"), ("c", "d")], inputs=["a", "c"], noise="all"),
        Network([("a", "b"), ("a", "b", 2), ("b", "c")], inputs=["a"], noise=["c"]),
        Network([(a, b) for a in range(20) for b in range(a)], inputs=[0], noise="all"),
        Network([("hub", leaf) for leaf in range(20)], inputs=[0], noise="all"),
    ],
    ids=["one follower", "two parts", "parallel edges", "complete", "star"],
)
def test_unusual_networks(network):
    assert_as_in_one_process(network, 3, rule="monotone")
    assert simulate(network, method="blocks", agents=3).verdict == "pass"


def test_only_what_is_too_large_for_steps_gets_blocks_unasked():
    methods = [make_plan(generate("grid", side**2), "auto", 2).method for side in (20, 80)]
    assert methods == ["sweep", "blocks"]


def test_a_refusal_names_a_number_of_agents_that_does(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_BLOCK", 20_000)
    network = generate("ladder", 2_000)
    with pytest.raises(InputError, match="too large for 2 agents") as refusal:
        make_plan(network, "blocks", 2)
    enough = int(re.search(r"--agents (\d+) would do", str(refusal.value))[1])
    assert len(make_plan(network, "blocks", enough).parts) > 2
    complete = Network([(a, b) for a in range(60) for b in range(a)], inputs=[0])
    with pytest.raises(InputError, match="a swarm of any size"):
        make_plan(complete, "blocks", 2)


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_random_faults_change_no_bit(first):
    runs = {seed: random_run(seed, blocks=True) for seed in range(first, first + 25)}
    assert {seed: run.checker.problems for seed, run in runs.items() if run.verdict == "fail"} == {}
    assert sum(run.verdict == "pass" for run in runs.values()) > 20


def test_a_period_bounds_the_weights():
    settings = {"rule": "monotone", "penalty": 1e-3, "period": 0.5}
    assert_as_in_one_process(GRID, 3, **settings)
    run = simulate(GRID, settings=OptimizerSettings(**settings), method="blocks", agents=3)
    unbounded = optimize(GRID, **settings | {"period": None})
    assert largest_eigenvalue(run.result.network) <= 2 < largest_eigenvalue(unbounded.network)


def test_a_journal_resumes_to_the_same_bits(tmp_path):
    def weights(rounds, journal=None):
        settings = OptimizerSettings(rounds=rounds)
        run = simulate(GRID, settings=settings, journal=journal, method="blocks", agents=3)
        return run.result.weights

    for rounds in (3, 8):
        with closing(Journal(tmp_path)) as journal:
            resumed = weights(rounds, journal)
    assert resumed == weights(8)


@pytest.mark.parametrize("on_loss", ["restart", "reassign"])
def test_real_processes_under_kills_and_loss_end_with_the_same_bits(on_loss, tmp_path):
    write(generate("grid", 80**2, inputs=3), tmp_path / "grid.json")
    (tmp_path / "plan.toml").write_text("""fault = [
        {kind = "drop", rate = 0.1},
        {kind = "kill", agent = "agent-1", at_round = 2},
        {kind = "kill", agent = "agent-3", at_round = 4},
    ]""")
    run = "run", tmp_path / "grid.json", "--agents", 3, "--rounds", 20
    calm = h2swarm_json(*run)
    result = h2swarm_json(*run, "--faults", tmp_path / "plan.toml", "--on-loss", on_loss)
    assert [event["kind"] for event in result["events"]].count("lost") == 2
    assert (result["method"], result["weights"]) == ("blocks", calm["weights"])
    assert result["history"] == calm["history"]


@pytest.mark.long
@pytest.mark.parametrize("first", range(200, 1_000, 200))
def test_more_random_faults(first):
    seeds = range(first, first + 200)
    assert [seed for seed in seeds if random_run(seed, blocks=True).verdict == "fail"] == []
