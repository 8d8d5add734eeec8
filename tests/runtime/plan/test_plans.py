"""The two methods as a swarm computes them, and what a round costs."""

import math
from itertools import islice

import pytest

import h2swarm
from h2swarm import InputError, Network, generate
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol.messages import Assign, Values
from h2swarm.protocol.timing import WINDOW
from h2swarm.runtime.agent.dataflow import Dataflow
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.plan.methods import make_plan
from h2swarm.runtime.plan.placement import make_shares, step_roles
from h2swarm.runtime.plan.round import update_rule
from h2swarm.runtime.simulation.checker import undisturbed
from support.simulation import simulate


def shares_of(network, method):
    plan = make_plan(network, method)
    roles = step_roles(plan, network, SwarmOptions())
    return make_shares(plan, roles, dict.fromkeys(roles, ""), network.weights.tolist())


@pytest.mark.parametrize("seed", range(8))
def test_the_tree_swarm_equals_one_process_to_the_last_bit_and_the_sweep_to_rounding(seed):
    network = generate("series-parallel", 30, inputs=2 + seed, seed=seed)
    tree, sweep = (
        list(islice(undisturbed(network, OptimizerSettings(), method), 6))[-1]
        for method in ("tree", "sweep")
    )
    assert tree.weights == h2swarm.optimize(network, method="tree", rounds=5).weights
    assert sweep.h2_squared == pytest.approx(tree.h2_squared, rel=1e-12)
    assert sweep.network.weights == pytest.approx(tree.network.weights, abs=1e-12)


@pytest.mark.parametrize("kind", ["ring", "tree", "grid", "geometric"])
def test_the_sweep_takes_any_network_in_any_placement(kind):
    network = generate(kind, 25, inputs=3)
    settings = OptimizerSettings(rounds=3, rule="monotone", max_weight=0.3)
    spread, packed = (simulate(network, settings=settings, agents=k).result for k in (None, 3))
    expected = h2swarm.optimize(network, rounds=3, rule="monotone", max_weight=0.3)
    assert (spread.method, spread.weights) == ("sweep", packed.weights)
    assert spread.h2_squared == pytest.approx(expected.h2_squared, rel=1e-9)


@pytest.mark.parametrize(
    "network",
    [
        Network([], inputs=["alone"]),
        Network([("a", "b"), ("c", "d")], inputs=["a", "b", "c", "d"]),
        Network([("L", "a", 2), ("M", "a", 3), ("a", "b"), ("b", "M", 0.5)], leaders=["L", "M"]),
        Network([("a", "b"), ("b", "c")], inputs=["a", "c"], noise=["c"]),
        Network([("a", "b"), ("b", "c")], inputs=["a", "c"], noise=["b"]),
    ],
    ids=["one follower", "two parts", "leader nodes", "one noisy input", "a noisy follower"],
)
@pytest.mark.parametrize("method", ["auto", "sweep"])
def test_unusual_networks(network, method):
    run = simulate(network, method=method)
    assert run.verdict == "pass"
    assert run.result.objective == pytest.approx(h2swarm.optimize(network).objective, rel=1e-12)


@pytest.mark.parametrize("inputs", [2, 8, 32])
def test_a_sweep_round_is_two_signals_a_follower_whatever_the_inputs(inputs):
    shares = shares_of(generate("series-parallel", 128, inputs=inputs), "sweep")
    assert sum(len(peer.exports) for s in shares.values() for peer in s.peers) == 2 * 127


@pytest.mark.parametrize("kind", ["path", "ladder", "series-parallel"])
@pytest.mark.parametrize("size", [128, 4_096])
def test_the_sweep_is_logarithmically_deep(kind, size):
    assert make_plan(generate(kind, size, inputs=2), "sweep").height <= 3 * math.log2(size)


def test_auto_says_which_method_and_why():
    plan = make_plan(generate("ring", 6, inputs=3), "auto")
    assert (plan.method, "not series-parallel" in plan.reason) == ("sweep", True)
    plan = make_plan(generate("path", 1_000, inputs=1_000), "auto")
    assert (plan.method, "1,000 trees" in plan.reason) == ("sweep", True)


@pytest.mark.parametrize(
    ("kind", "size", "inputs", "hinted"),
    [("series-parallel", 64, 2, False), ("series-parallel", 64, 8, True), ("ladder", 64, 2, True)],
)
def test_auto_says_where_the_sweep_is_much_faster(kind, size, inputs, hinted):
    plan = make_plan(generate(kind, size, inputs=inputs), "auto")
    assert (plan.method, "--method sweep" in plan.reason) == ("tree", hinted)


def test_a_mesh_too_dense_for_an_agent_at_each_follower_is_refused_with_the_way_out():
    complete = Network([(a, b) for a in range(300) for b in range(a)], inputs=[0])
    with pytest.raises(InputError, match=r"--agents.*h2swarm optimize"):
        make_plan(complete, "sweep")
    assert make_plan(complete, "sweep", agents=2).method == "blocks"


def test_what_arrives_early_waits_in_bounded_space():
    share = shares_of(generate("path", 4, inputs=2), "tree")["1"]
    update = update_rule(OptimizerSettings(), origin=0)
    flow = Dataflow(Assign("run", 1, 0, "coordinator", "1", 5.0, 1.0, update, share))
    signal = next(signal for peer in share.peers for signal in peer.imports)

    def values(number, *numbers):
        return Values("run", 1, number, "0", (signal,), numbers, False)

    kept = [number for number in range(-5, 1_000) if flow.accept(values(number, 1.0))]
    assert kept == list(range(2 * WINDOW))
    with pytest.raises(ValueError, match="do not fit their signals"):
        flow.accept(values(0, 1.0, 2.0))
