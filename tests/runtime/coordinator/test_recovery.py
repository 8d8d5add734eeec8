"""What the swarm does about each kind of trouble, on the virtual clock."""

import numpy as np
import pytest

import h2swarm
from h2swarm import InputError, Network
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol.effects import Exit
from h2swarm.protocol.messages import COORDINATOR, Edit
from h2swarm.runtime.agent.machine import Agent
from support.cases import exact_network
from support.simulation import simulate

NESTED = exact_network("nested")
CALM = simulate(NESTED).result


def assert_undisturbed(run):
    assert (run.verdict, run.result.weights) == ("pass", CALM.weights)
    assert run.result.history == CALM.history


def assert_optimum_of(network, run):
    best = h2swarm.optimize(network)
    assert (run.verdict, run.result.converged) == ("pass", True)
    assert [edge[:2] for edge in run.result.weights] == [edge[:2] for edge in best.weights]
    assert run.result.objective == pytest.approx(best.objective, rel=1e-9)
    assert run.result.network.weights == pytest.approx(best.network.weights, abs=1e-4)


def without(follower):
    return Network([e for e in NESTED.edges if follower not in e], inputs=NESTED.inputs)


def test_a_good_day_needs_no_resend_and_one_epoch():
    assert (CALM.resends, CALM.rejected) == (0, 0)
    assert [event.kind for event in CALM.events] == ["epoch", "converged"]


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "drop", "rate": 0.3},
        {"kind": "burst", "rate": 0.2, "length": 4},
        {"kind": "corrupt", "rate": 0.2},
        {"kind": "reorder", "rate": 0.5},
        {"kind": "delay", "delay": 0.05, "jitter": 0.04},
        {"kind": "slow", "agent": "b", "delay": 0.01},
        {"kind": "partition", "groups": [["a", "d"], ["b", "e"]], "duration": 2},
        {"kind": "pause", "agent": "b", "at_round": 2, "duration": 1},
    ],
    ids=lambda fault: fault["kind"],
)
def test_a_message_fault_costs_only_time(fault):
    run = simulate(NESTED, fault)
    assert_undisturbed(run)
    assert run.result.events[-1].time > 3 * CALM.events[-1].time
    assert (run.result.rejected > 0) == (fault["kind"] == "corrupt")
    assert len(run.events("epoch")) == 1


def test_a_long_delay_lengthens_the_resend_time_out():
    delay = {"kind": "delay", "delay": 0.1}
    short, long = (
        simulate(NESTED, delay, settings=OptimizerSettings(rounds=n)).result for n in (15, 30)
    )
    assert 0 < short.resends == long.resends


def test_a_frozen_agent_is_restarted_after_the_time_out():
    run = simulate(NESTED, {"kind": "pause", "agent": "b", "at_round": 3}, heartbeat_timeout=2)
    assert_undisturbed(run)
    (lost,), (recovered,) = run.events("lost"), run.events("recovered")
    assert (lost.round, lost.text) == (3, "Agent 'b' has been silent for 2 s.")
    assert 2 < recovered.duration < 2.5


def test_survivors_stand_in_and_give_the_share_back():
    kill = {"kind": "kill", "agent": "b", "at_round": 3, "duration": 0.3}
    run = simulate(NESTED, kill, on_loss="reassign", pace=0.1)
    assert_undisturbed(run)
    assert [event.text.split(" on ")[1] for event in run.events("epoch")] == [
        "9 agents.",
        "8 agents, standing in for 'b'.",
        "9 agents.",
    ]


def test_an_agent_that_wakes_in_an_old_epoch_does_no_harm():
    pause = {"kind": "pause", "agent": "b", "at_round": 3, "duration": 1.5}
    run = simulate(NESTED, pause, on_loss="reassign", heartbeat_timeout=1, pace=0.1)
    assert_undisturbed(run)
    assert [event.text for event in run.events("returned")] == ["Agent 'b' is back."]


def test_waiting_for_a_dead_agent_ends_with_what_was_committed():
    kill = {"kind": "kill", "agent": "b", "at_round": 3}
    run = simulate(NESTED, kill, on_loss="wait", stall_timeout=20)
    assert str(run.error) == (
        "No progress for 20 s (--stall-timeout), waiting for 1 of 9 agents: 'b'."
    )
    assert (run.verdict, run.result.history) == ("stalled", CALM.history[:4])


def test_a_removed_vehicle_leaves_the_optimum_of_the_smaller_network():
    run = simulate(NESTED, {"kind": "kill", "agent": "g", "at_round": 3}, on_loss="remove")
    assert_optimum_of(without("g"), run)


def test_a_removed_vehicle_that_returns_brings_its_edges_back():
    kill = {"kind": "kill", "agent": "g", "at_round": 3, "duration": 0.3}
    run = simulate(NESTED, kill, on_loss="remove", pace=0.1)
    assert_optimum_of(NESTED, run)
    assert len(run.events("change")) == 2


def test_a_frozen_coordinator_does_not_blame_its_agents():
    def freeze(simulator):
        process = simulator.processes[COORDINATOR]
        simulator.at(0.08, lambda: vars(process).update(frozen_until=30, wakes=np.inf))

    run = simulate(NESTED, prepare=freeze, stall_timeout=20)
    assert_undisturbed(run)
    assert (run.simulator.now > 30, run.events("lost")) == (True, [])


def test_an_agent_gives_up_on_a_silent_coordinator_after_the_stated_time():
    agent, now = Agent("a", "route", 0.0, retry_for=60), 0.0
    while not (exits := [output for output in agent.advance(now) if isinstance(output, Exit)]):
        now = agent.deadline
    assert 60 < now < 61
    assert "--retry-for" in str(exits[0].error)


def test_a_new_edge_can_move_the_swarm_to_the_sweep():
    run = simulate(NESTED, {"kind": "add-edge", "edge": ["d", "f"], "at_round": 4}, method="tree")
    assert_optimum_of(Network([*NESTED.edges, ("d", "f")], inputs=NESTED.inputs), run)
    assert (run.result.method, len(run.events("method"))) == ("sweep", 1)


def test_a_new_follower_gets_an_agent():
    change = {"kind": "add-follower", "follower": "z", "neighbours": ["a", "b"], "at_round": 1}
    run = simulate(NESTED, change)
    assert_optimum_of(Network([*NESTED.edges, ("z", "a"), ("z", "b")], inputs=NESTED.inputs), run)
    assert run.result.agents == 10


def test_followers_cut_off_are_parked_and_return_with_their_weights():
    path = Network([("a", "b"), ("b", "c"), ("c", "d")], inputs=["a"], noise="all")
    cut = {"kind": "remove-edge", "edge": ["b", "c"], "at_round": 3, "duration": 1}
    run = simulate(path, cut)
    assert [event.text for event in run.events("parked")] == [
        "Cut off from every leader, and parked: 'c', 'd'."
    ]
    (back,) = run.events("unparked")
    assert [edge[:2] for edge in run.commits[4].weights] == [("a", "b")]
    assert run.commits[3].weights[2] in run.commits[back.round + 1].weights
    assert run.result.objective == pytest.approx(h2swarm.optimize(path).objective, rel=1e-9)


def test_a_restart_leaves_nothing_to_take_back():
    def restart(simulator):
        simulator.at(0.5, lambda: simulator.coordinator.change(Edit("restart")))

    cut = {"kind": "remove-edge", "edge": ["e", "g"], "at_round": 1, "duration": 2}
    run = simulate(NESTED, cut, prepare=restart, pace=0.1)
    assert (run.verdict, run.result.weights) == ("pass", CALM.weights)


def test_with_no_leader_left_the_run_says_so():
    path = Network([("a", "b")], inputs=["a"], noise="all")
    cut = {"kind": "remove-leader-link", "follower": "a", "at_round": 1}
    run = simulate(path, cut, stall_timeout=10)
    assert "waiting for a noisy follower to be linked to a leader" in str(run.error)
    assert run.simulator.run_state.topology.parked == ("a", "b")


def test_a_fault_that_never_came_is_reported():
    run = simulate(NESTED, {"kind": "kill", "agent": "b", "at_round": 500})
    assert "before the fault `kill b`" in run.events("unused")[0].text


@pytest.mark.parametrize("method", ["tree", "sweep"])
def test_numbers_beyond_floating_point_end_the_run_with_an_error(method):
    run = simulate(NESTED, settings=OptimizerSettings(penalty=1e-300), method=method)
    assert "cannot be computed" in str(run.error)


@pytest.mark.parametrize("weight", [1e-300, 1e-75, 1e-40, 1e40, 1e120, 1e300])
@pytest.mark.parametrize("method", ["tree", "sweep"])
def test_an_extreme_leader_link_gives_the_right_value_or_an_error(weight, method):
    network = Network([("L", "a", weight), ("a", "b"), ("b", "L", weight)], leaders=["L"])
    run = simulate(network, settings=OptimizerSettings(rounds=0), method=method)
    if run.error:
        assert ("cannot be computed" in str(run.error), 1e-41 < weight < 1e41) == (True, False)
    else:
        exact = 0.5 / weight + 0.5 / (weight + 2)
        assert run.result.h2_squared == pytest.approx(exact, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "sweep", "placement": "tree-node"}, "no tree nodes"),
        ({"on_loss": "remove", "agents": 2}, "one agent per follower"),
        ({"agents": 0}, "--agents"),
        ({"heartbeat_timeout": float("nan")}, "--heartbeat-timeout"),
        ({"method": "tre"}, "Did you mean 'tree'"),
    ],
)
def test_options_that_cannot_work_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(NESTED, **options)


@pytest.mark.parametrize("on_loss", ["reassign", "remove"])
def test_an_agent_that_keeps_dying_stays_out_until_it_stays_up(on_loss):
    kill = {"kind": "kill", "agent": "g", "duration": 0.3}
    kills = [kill | {"at_time": 1.3 * n} for n in range(1, 16)]
    settings = OptimizerSettings(rounds=300, rule="monotone")
    run = simulate(NESTED, *kills, on_loss=on_loss, pace=0.1, settings=settings)
    assert (run.verdict, len(run.events("lost")), len(run.events("flapping"))) == ("pass", 2, 1)
    assert 24 < run.events("returned")[-1].time < 26  # one time-out after its last start
    assert run.result.agents == 9
