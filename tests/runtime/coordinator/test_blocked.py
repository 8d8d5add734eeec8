"""Agents that reach the coordinator and not each other still finish, with the same bits."""

from itertools import combinations, pairwise

import pytest

from h2swarm import Network, generate
from h2swarm.core.circuit.rules import OptimizerSettings
from support.simulation import simulate
from support.swarms import NESTED

FEW = OptimizerSettings(rounds=6)


def blocked(a, b, **how):
    return {"kind": "partition", "groups": [[a], [b]], **how}


def assert_undisturbed(network, *faults, **options):
    run = simulate(network, *faults, settings=FEW, **options)
    calm = simulate(network, settings=FEW, **options).result
    assert (run.verdict, run.result.weights, run.events("lost")) == ("pass", calm.weights, [])
    return run


@pytest.mark.parametrize("start", [{}, {"at_round": 2}], ids=["before the first round", "later"])
@pytest.mark.parametrize("one_way", [False, True])
def test_a_blocked_pair_is_named_and_a_third_agent_relays(start, one_way):
    run = assert_undisturbed(NESTED, blocked("a", "d", one_way=one_way, **start))
    (cut,), (recovered,) = run.events("cut"), run.events("recovered")
    assert ("'a'" in cut.text, "'d'" in cut.text, run.result.agents) == (True, True, 9)
    assert recovered.duration < 2 * run.simulator.coordinator.options.heartbeat_timeout


@pytest.mark.parametrize("method", ["tree", "sweep"])
@pytest.mark.parametrize("count", [5, 12])
def test_a_line_that_reaches_only_its_neighbours(method, count):
    names = [str(i) for i in range(count)]
    line = Network(list(pairwise(names)), inputs=[names[0], names[-1]])
    far = [blocked(a, b) for a, b in combinations(names, 2) if int(b) - int(a) > 1]
    run = assert_undisturbed(line, *far, method=method)
    assert (len(run.events("epoch")), run.result.agents) == (2, count)


@pytest.mark.parametrize("on_loss", ["restart", "wait", "reassign", "remove"])
def test_others_compute_for_an_agent_that_hears_only_the_coordinator(on_loss):
    alone = [blocked("d", other) for other in NESTED.followers if other != "d"]
    assert assert_undisturbed(NESTED, *alone, on_loss=on_loss).result.agents == 8


def test_when_no_agent_hears_another_one_computes_it_all():
    network = generate("ring", 5, inputs=2)
    everyone = {"kind": "partition", "groups": [[name] for name in network.followers]}
    assert assert_undisturbed(network, everyone).result.agents == 1


def test_removing_a_blocked_edge_does_not_wait_for_that_link():
    ring = Network([("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("b", "d")], inputs=["a", "e"])
    removal = {"kind": "remove-edge", "edge": ["b", "d"], "at_time": 1}
    run = simulate(ring, blocked("b", "d", at_round=2), removal, stall_timeout=30)
    assert (run.verdict, run.result.converged, run.result.edges) == ("pass", True, 4)


def test_a_link_that_has_healed_is_used_again_by_a_much_later_epoch():
    network = generate("path", 2, inputs=2)
    later = {"kind": "add-edge", "edge": ["0", "1"], "at_time": 15}
    run = simulate(network, blocked("0", "1", duration=3), later, heartbeat_timeout=1, follow=True)
    agents = [epoch.text.split(" on ")[1] for epoch in run.events("epoch")]
    assert (agents, run.verdict) == (["2 agents.", "1 agent.", "2 agents."], "pass")
