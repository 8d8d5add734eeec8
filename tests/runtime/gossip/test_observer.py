"""Gossip in the simulator, through the observer: results, faults, changes, the stopping rule."""

import numpy as np
import pytest

from h2swarm import InputError, Network, generate, optimize
from h2swarm.protocol.messages import Edit
from h2swarm.runtime.gossip import observer
from support.gossip import LOSS, excess, simulate, standing

GRID = generate("grid", 9, noise="all")
LINE = Network(map(tuple, ["ab", "bc", "cd", "de", "ef"]), inputs=["a", "f"], noise="all")


@pytest.mark.parametrize("kind", ["path", "ring", "grid", "geometric", "fan"])
@pytest.mark.parametrize("noise", ["all", "inputs"])
def test_it_reaches_the_optimum_through_loss(kind, noise):
    run = simulate(generate(kind, 8, noise=noise, spread=3), LOSS)
    assert (run.verdict, run.result.converged, run.result.method) == ("pass", True, "gossip")
    assert excess(run.result.network) <= run.result.gap / run.result.objective * 1.01 <= 1.01e-5


@pytest.mark.parametrize(
    "settings",
    [{"penalty": 0.1}, {"min_weight": 0.8, "max_weight": 1.0}, {"period": 0.2}],
    ids=str,
)
def test_it_heeds_the_settings_and_parallel_edges(settings):
    edges = [("a", "b", 2), ("b", "a", 0.5), ("b", "c"), ("c", "d"), ("d", "b"), ("d", "L", 0.7)]
    network = Network(edges, inputs=["a"], leaders=["L"], noise=["b", "c"])
    run = simulate(network, LOSS, tol=1e-9, **settings)
    best = optimize(network, rule="monotone", tol=1e-13, **settings)
    assert run.verdict == "pass"
    assert run.result.history[0].objective == pytest.approx(best.history[0].objective)
    np.testing.assert_allclose(run.result.network.weights, best.network.weights, atol=2e-4)


@pytest.mark.parametrize(
    ("fault", "followers", "edges"),
    [
        ({"kind": "kill", "agent": ["4"]}, 8, 8),
        ({"kind": "kill", "agent": ["4"], "duration": 3}, 9, 12),
        ({"kind": "remove-edge", "edge": ["3", "4"]}, 9, 11),
        ({"kind": "add-follower", "follower": "new", "neighbours": ["2", "6"]}, 10, 14),
        ({"kind": "remove-leader-link", "follower": GRID.inputs[0]}, 9, 12),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_it_follows_a_change(fault, followers, edges):
    run = simulate(GRID, LOSS, fault | {"at_round": 10}, on_loss="remove")
    assert (run.verdict, run.result.followers, run.result.edges) == ("pass", followers, edges)
    assert excess(run.result.network) < 1e-5


def test_each_side_of_a_partition_reaches_its_own_optimum():
    split = {"kind": "partition", "groups": [["a", "b"]], "at_round": 6}
    run = simulate(LINE, LOSS, split, max_rounds=150)
    assert run.verdict == "stalled"
    links = standing(run)
    for edges, input in ((["ab"], "a"), (["cd", "de", "ef"], "f")):
        side = Network([(a, b, links[a].weights[b]) for a, b in edges], inputs=input, noise="all")
        assert excess(side) < 1e-6
    assert (links["b"].lost, links["c"].lost) == (("c",), ("b",))
    assert not any(state.parked for state in links.values())


def test_a_side_without_a_leader_is_parked_and_holds_its_weights():
    ring = Network(map(tuple, ["ab", "bc", "cd", "de", "ec"]), inputs="a", noise="all")
    split = {"kind": "partition", "groups": [["a", "b"]], "at_round": 150}
    run = simulate(ring, LOSS, split, rounds=400)
    links, before = standing(run), run.commits[150].weights
    assert [name for name, state in links.items() if state.parked] == ["c", "d", "e"]
    for a, b, weight in before[2:]:
        assert links[a].weights[b] == pytest.approx(weight, rel=0.02)


def test_the_swarm_does_not_notice_that_its_observer_is_down():
    crash = {"kind": "crash", "at_round": 2, "duration": 10}
    run = simulate(GRID, LOSS, crash)
    assert run.verdict == "pass"
    assert run.result.rounds < 8  # it came back to a swarm that had finished without it


def test_followers_that_share_slots_stop_at_rest_with_the_true_gap(monkeypatch):
    monkeypatch.setattr(observer, "MAX_SLOTS", 4)
    run = simulate(GRID, LOSS)
    assert (run.verdict, run.result.converged, len(run.events("rest"))) == ("pass", False, 1)
    assert 1e-5 < excess(run.result.network) < run.result.gap / run.result.objective * 1.1


def test_a_restart_goes_back_to_the_first_weights():
    def prepare(simulator):
        simulator.at(1.0, lambda: simulator.coordinator.change(Edit("restart")))

    run = simulate(LINE.with_weights([30] * 5), prepare=prepare)
    objectives = [past.objective for past in run.result.history]
    (change,) = run.events("change")
    assert objectives[change.round] < 0.4 * objectives[0] < objectives[change.round + 4]
    assert run.verdict == "pass"


def test_a_seed_replays_exactly():
    first, second, other = (simulate(GRID, LOSS, seed=seed).result for seed in (1, 1, 2))
    assert first.history == second.history != other.history


@pytest.mark.parametrize(
    ("network", "complaint"),
    [
        (Network([("a" * 33, "b")], inputs="b"), "too long for gossip"),
        (Network([("hub", n) for n in range(129)], inputs="hub"), "'hub' has 129 neighbours"),
    ],
)
def test_a_network_that_gossip_cannot_take_is_refused(network, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(network)
