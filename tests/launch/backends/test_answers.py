"""Real processes give the known answers."""

import pytest

import h2swarm
from h2swarm import Swarm
from h2swarm.core.network.generators import demo_network
from support.cases import EXACT, SERIES_PARALLEL, exact_network
from support.commands import h2swarm as command
from support.commands import h2swarm_json

EXACTLY = {"abs": 1e-12, "rel": 0}


async def rounds_of(network, **options):
    async with Swarm(network, **options) as swarm:
        return [committed async for committed in swarm]


def assert_matches(case, rule, rounds):
    assert rounds[0].h2_squared == pytest.approx(case["h2_squared"], **EXACTLY)
    for updates, expected in case[rule.replace("-", "_")].items():
        for weight, right in zip(rounds[int(updates)].network.weights, expected, strict=True):
            # The cube root magnifies the rounding on an edge without current.
            slack = 1e-5 if rule == "monotone" and right == 1e-6 else 1e-12
            assert weight == pytest.approx(right, abs=slack, rel=0)


@pytest.mark.parametrize("name", SERIES_PARALLEL)
async def test_the_tree_method_in_every_placement(name):
    case, runs = EXACT[name], []
    for layout in ({}, {"placement": "tree-node"}, {"agents": 2}):
        options = {"method": "tree", "penalty": case["penalty"], "rounds": 10} | layout
        runs.append(await rounds_of(exact_network(name), **options))
        assert_matches(case, "sqrt-decay", runs[-1])
    per_follower, *others = ([(c.figures, c.weights) for c in run] for run in runs)
    assert others == [per_follower] * 2


@pytest.mark.parametrize(
    ("name", "method", "rule"),
    [(name, "sweep", rule) for name in EXACT for rule in ("sqrt-decay", "monotone")]
    + [(name, "tree", "monotone") for name in SERIES_PARALLEL],
)
async def test_every_exact_case_to_its_optimum(name, method, rule):
    case = EXACT[name]
    options = {"method": method, "penalty": case["penalty"], "rule": rule, "rounds": 60}
    rounds = await rounds_of(exact_network(name), **options)
    assert_matches(case, rule, rounds)
    assert rounds[-1].objective == pytest.approx(case["optimum"]["objective"], **EXACTLY)


def test_the_demo_converges_to_the_weights_of_optimize():
    result, expected = h2swarm_json("demo"), h2swarm.optimize(demo_network())
    assert (result["converged"], result["agents"], result["method"]) == (True, 12, "tree")
    assert result["rounds"] == expected.rounds
    assert [w for *_, w in result["weights"]] == pytest.approx(expected.network.weights, **EXACTLY)
    assert result["h2_squared"] < 0.7 * result["history"][0]["h2_squared"]


def test_a_large_swarm_is_packed_with_a_note(tmp_path):
    h2swarm.write(h2swarm.generate("ring", 300, inputs=30), tmp_path / "ring.json")
    done = command("run", tmp_path / "ring.json", "--rule", "monotone")
    assert "would make 300, and the limit is 256: packed on" in done.stderr
    assert "Method sweep: the network is not series-parallel" in done.stderr
    assert "Converged" in done.stdout


@pytest.mark.long
async def test_ten_thousand_followers_converge_on_two_processes():
    network = h2swarm.generate("series-parallel", 10_000, inputs=100)
    async with Swarm(network, agents=2, rule="monotone") as swarm:
        result = await swarm.result()
    assert (result.converged, result.agents) == (True, 2)
    expected = h2swarm.optimize(network, rule="monotone")
    assert result.objective == pytest.approx(expected.objective, rel=1e-10)
