"""A swarm keeps every committed round within its period, also as the network changes."""

from contextlib import closing

import pytest

from h2swarm import InputError, optimize
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.runtime.state.journal import Journal
from support.loops import largest_eigenvalue
from support.simulation import simulate
from support.swarms import NESTED

OPTIONS = {"rule": "monotone", "penalty": 0.003, "period": 0.1}
SETTINGS = OptimizerSettings(**OPTIONS)


def worst(run):
    return max(largest_eigenvalue(committed.network) for committed in run.commits)


@pytest.mark.parametrize("layout", [{}, {"agents": 2}], ids=["followers", "packed"])
@pytest.mark.parametrize("method", ["tree", "sweep"])
def test_a_swarm_finds_the_bounded_optimum(method, layout):
    unbounded = optimize(NESTED, **OPTIONS | {"period": None})
    run = simulate(NESTED, settings=SETTINGS, method=method, **layout)
    assert (run.verdict, run.result.converged) == ("pass", True)
    assert 0.1 * worst(run) <= 1 < 0.1 * largest_eigenvalue(unbounded.network)
    expected = optimize(NESTED, **OPTIONS).network.weights
    assert run.result.network.weights == pytest.approx(expected, rel=1e-9)


def test_the_ceilings_follow_edges_and_leader_links_as_they_come_and_go():
    run = simulate(
        NESTED,
        {"kind": "add-edge", "edge": ["d", "h"], "weight": 50, "at_round": 1},
        {"kind": "add-leader-link", "follower": "d", "weight": 8, "at_round": 2},
        {"kind": "remove-edge", "edge": ["e", "g"], "at_round": 3},
        {"kind": "kill", "agent": "b", "at_round": 4},
        settings=SETTINGS,
    )
    assert (run.verdict, len(run.events("change"))) == ("pass", 3), run.checker.problems
    assert 0.1 * worst(run) <= 1
    assert run.result.objective == pytest.approx(optimize(run.result.network, **OPTIONS).objective)


def test_a_period_that_is_ruled_out_is_refused_at_the_start_and_in_a_change():
    with pytest.raises(InputError, match="longest that would do"):
        simulate(NESTED, settings=OptimizerSettings(period=2))
    heavy = {"kind": "add-leader-link", "follower": "d", "weight": 11, "at_round": 1}
    run = simulate(NESTED, heavy, settings=SETTINGS)
    assert "too long for 'd'" in run.events("refused")[0].text
    assert (run.verdict, run.result.network.inputs) == ("pass", NESTED.inputs)


def test_a_journal_does_not_resume_under_another_period(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        simulate(NESTED, settings=SETTINGS, journal=journal)
    without = OptimizerSettings(**OPTIONS | {"period": None})
    with closing(Journal(tmp_path)) as journal, pytest.raises(InputError, match="period is 0\\.1"):
        simulate(NESTED, settings=without, journal=journal)
