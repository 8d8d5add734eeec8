"""A period bounds the weights so that T λmax ≤ 1, and the margins are those of L."""

import math
import re

import numpy as np
import pytest
from scipy.optimize import minimize

from h2swarm import Evaluator, InputError, Network, generate, optimize
from h2swarm.core.circuit.stability import Margins, fastest_rate
from support.loops import largest_eigenvalue

LADDER = generate("ladder", 10)
TWICE = Network([("a", "b"), ("b", "a", 2), ("b", "c"), ("c", "boss", 3)], leaders=["boss"])


@pytest.mark.parametrize(
    ("network", "options"),
    [
        (generate("grid", 25, noise="all"), {}),
        (generate("geometric", 40, noise="all"), {"rule": "monotone"}),
        (generate("grid", 25, noise="all", spread=4), {"keep_budget": True}),
        (LADDER, {"method": "tree"}),
        (Network(TWICE.to_networkx(), leaders=["boss"], noise="all"), {}),
    ],
)
def test_every_round_is_within_the_period(network, options):
    options |= {} if "keep_budget" in options else {"penalty": 0.001}
    assert 0.2 * largest_eigenvalue(optimize(network, **options).network) > 1
    for rounds in 0, 1, 2, None:
        result = optimize(network, period=0.2, rounds=rounds, **options)
        assert 0.2 * largest_eigenvalue(result.network) <= 1 + 1e-12
    assert result.converged


def test_the_optimum_is_that_of_a_general_solver_under_the_same_bounds():
    network = generate("grid", 9, inputs=2, noise="all")
    result = optimize(network, period=0.15, max_weight=1.2, penalty=0.3, rule="monotone")
    degree = np.bincount(network.ends.ravel())
    room = (1 / 0.15 - network.grounding) / (2 * degree)
    bounds = [(1e-6, min(room[a], room[b], 1.2)) for a, b in network.ends]
    evaluate = Evaluator(network)

    def objective(weights):
        h2_squared, gradient = evaluate(weights)
        return h2_squared + 0.15 * weights @ weights, gradient + 0.3 * weights

    best = minimize(objective, np.full(12, 0.5), jac=True, bounds=bounds, tol=1e-14)
    assert result.objective == pytest.approx(best.fun, rel=1e-8)
    assert 0 < sum(np.isclose(result.network.weights, [high for _, high in bounds])) < 12


@pytest.mark.parametrize(
    ("network", "options", "cause"),
    [
        (TWICE, {}, "'c'.*leaders weighs 3"),
        (Network([], inputs=["a"]), {}, "'a'.*leaders weighs 1"),
        (LADDER, {"min_weight": 2}, "--min-weight"),
    ],
)
def test_a_period_that_is_ruled_out_is_refused_with_the_longest_that_would_do(
    network, options, cause
):
    with pytest.raises(InputError, match=cause) as refusal:
        optimize(network, period=1.5, **options)
    longest = float(re.search(r"would do is ([\d.]+) s", str(refusal.value))[1])
    bounded = optimize(network, period=longest, rounds=3, **options).network
    assert longest * largest_eigenvalue(bounded) <= 1 + 1e-12
    with pytest.raises(InputError):
        optimize(network, period=1.011 * longest, **options)


@pytest.mark.parametrize("period", [0, -1, math.inf, math.nan, "1"])
def test_a_period_is_a_positive_number(period):
    with pytest.raises(InputError, match="--period must be a positive number"):
        optimize(LADDER, period=period)


def test_the_margins_of_one_follower():
    margins = Margins.of(Network([("a", "boss", 4)], leaders=["boss"]))
    assert (margins.period, margins.delay) == pytest.approx((0.5, math.pi / 8))


@pytest.mark.parametrize(
    "network",
    [
        generate("path", 600),
        generate("geometric", 600),
        generate("grid", 600, spread=1e6),
        generate("fan", 600),
        Network([], inputs=range(600)),
    ],
    ids=["path", "geometric", "stiff grid", "fan", "no edges"],
)
def test_the_estimate_for_a_large_network_is_safe_and_near(network):
    assert 1 - 1e-12 <= fastest_rate(network) / largest_eigenvalue(network) < 1.021
