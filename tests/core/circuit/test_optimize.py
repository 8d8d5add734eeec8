"""The optimisation in one process: exact trajectories, the two proofs, bounds and budgets."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from h2swarm import Evaluator, InputError, Network, optimize
from h2swarm.core.circuit.rules import RULES
from h2swarm.core.network.generators import KINDS, generate
from support.cases import EXACT, SERIES_PARALLEL, exact_network

CASES = [(name, "sweep") for name in EXACT] + [(name, "tree") for name in SERIES_PARALLEL]

networks = st.builds(
    generate,
    st.sampled_from(list(KINDS)),
    st.integers(3, 12),
    inputs=st.integers(1, 3),
    seed=st.integers(0, 1000),
    spread=st.sampled_from([1, 10, 1000]),
    noise=st.sampled_from(["inputs", "all", ["1"]]),
)
options = st.fixed_dictionaries(
    {
        "penalty": st.sampled_from([0.01, 1, 30]),
        "min_weight": st.sampled_from([1e-6, 0.05]),
        "max_weight": st.sampled_from([None, 0.4]),
    }
)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("name", "method"), CASES)
def test_exact_weights_after_so_many_updates(name, method, rule):
    case = EXACT[name]
    # The cube root makes much of the rounding in a drop that should be zero.
    compared = (np.array(case["squared_drops"]) > 0) | (rule == "sqrt-decay")
    for rounds, expected in case[rule.replace("-", "_")].items():
        result = optimize(
            exact_network(name),
            method=method,
            rule=rule,
            penalty=case["penalty"],
            rounds=int(rounds),
        )
        errors = abs(result.network.weights - expected)
        assert (errors <= np.where(compared, 1e-12, 1e-5)).all()
        assert [past.round for past in result.history] == list(range(int(rounds) + 1))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("name", "method"), CASES)
def test_exact_optima(name, method, rule):
    network, case = exact_network(name), EXACT[name]
    result = optimize(network, method=method, rule=rule, penalty=case["penalty"], tol=1e-15)
    assert result.converged
    assert result.objective == pytest.approx(case["optimum"]["objective"], rel=1e-12, abs=0)
    np.testing.assert_allclose(result.network.weights, case["optimum"]["weights"], atol=1e-6)
    assert (result.start, result.method) == (network, method)


@settings(max_examples=60)
@given(networks, options)
def test_monotone_never_raises_the_objective(network, options):
    history = optimize(network, rule="monotone", rounds=12, **options).history
    assert all(b.objective <= a.objective * (1 + 1e-14) for a, b in pairwise(history))


@settings(max_examples=30)
@given(networks, options, st.sampled_from(RULES))
def test_the_gap_bounds_the_distance_to_an_optimum_found_otherwise(network, options, rule):
    evaluate, penalty = Evaluator(network), options["penalty"]

    def objective(weights):
        h2_squared, gradient = evaluate(weights)
        return h2_squared + penalty / 2 * weights @ weights, gradient + penalty * weights

    bounds = [(options["min_weight"], options["max_weight"])] * len(network.weights)
    best = minimize(objective, np.full(len(bounds), 0.3), jac=True, bounds=bounds, tol=1e-14).fun
    for past in optimize(network, rule=rule, rounds=15, **options).history:
        assert past.objective - best <= past.gap + 1e-13 * past.objective


def test_the_result_is_the_first_round_that_converges():
    network = generate("grid", 16, noise="all")
    result = optimize(network, tol=1e-6)
    verdicts = [past.gap <= 1e-6 * past.objective for past in result.history]
    assert verdicts == [False] * result.rounds + [True]
    assert result.h2_squared == Evaluator(result.network)()[0]
    assert optimize(result.network, tol=1e-6).rounds == 0

    cut_short = optimize(network, tol=1e-6, max_rounds=result.rounds - 1)
    assert (cut_short.converged, cut_short.history) == (False, result.history[:-1])
    assert optimize(network, tol=1e-6, rounds=result.rounds + 3).rounds == result.rounds + 3


def test_starting_weights_are_clipped_but_kept_as_given():
    network = Network([("a", "b", 1e-9), ("b", "c", 50)], inputs=["a", "c"])
    result = optimize(network, max_weight=2, rounds=0)
    assert result.weights == [("a", "b", 1e-6), ("b", "c", 2)]
    assert result.start.weights.tolist() == [1e-9, 50]


def test_nothing_to_adapt():
    result = optimize(Network([], inputs=["a"]))
    assert (result.converged, result.rounds, result.objective) == (True, 0, 0.5)


@pytest.mark.parametrize("bounds", [{}, {"min_weight": 0.6}, {"max_weight": 1.2}], ids=str)
@pytest.mark.parametrize(
    ("kind", "noise"), [("grid", "all"), ("ladder", "inputs"), ("tree", "inputs")]
)
def test_keep_budget_keeps_the_norm_and_names_the_equivalent_penalty(kind, noise, bounds):
    network = generate(kind, 16, inputs=5, noise=noise)
    result = optimize(network, keep_budget=True, tol=1e-14, **bounds)
    weights = result.network.weights
    assert result.converged
    assert all(b.h2_squared <= a.h2_squared * (1 + 1e-14) for a, b in pairwise(result.history))
    assert result.h2_squared < result.history[0].h2_squared
    ceiling, floor = bounds.get("max_weight", math.inf), result.settings.min_weight
    # If all edges are at a bound, the ceiling may have kept some of the budget unspent.
    if not (np.isclose(weights, floor) | np.isclose(weights, ceiling)).all():
        assert weights @ weights == pytest.approx(len(weights), rel=1e-12)
    same = optimize(network, rule="monotone", penalty=result.penalty, tol=1e-14, **bounds)
    np.testing.assert_allclose(same.network.weights, weights, atol=1e-4)
    assert same.objective == pytest.approx(result.objective, rel=1e-12)


@pytest.mark.parametrize("bounds", [{"min_weight": 1}, {"max_weight": 1}], ids=str)
def test_keep_budget_with_no_room_to_move(bounds):
    result = optimize(generate("grid", 9, noise="all"), keep_budget=True, **bounds)
    assert (result.converged, result.rounds) == (True, 0)


def test_keep_budget_without_current_is_refused():
    with pytest.raises(InputError, match=r"No edge carries current.*--noise all"):
        optimize(generate("ring", 6, inputs=1), keep_budget=True)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("weight", [1e-300, 1, 1e300])
@pytest.mark.parametrize("penalty", [1e-300, 1e-20, 1e20, 1e300])
def test_extreme_numbers_give_the_optimum_or_a_clear_error(penalty, weight, rule):
    """Two inputs and one edge: H2² = (1 + w) / (1 + 2w)."""
    network = Network([("a", "b", weight)], inputs=["a", "b"])
    try:
        result = optimize(network, rule=rule, penalty=penalty, max_rounds=60)
    except InputError as error:
        result = str(error)
    if isinstance(result, str):
        assert "floating-point" in result
        return
    [(_, _, w)] = result.weights
    assert result.h2_squared == pytest.approx((1 + w) / (1 + 2 * w), rel=1e-14)
    assert math.isfinite(result.objective + result.gap)
    if result.converged:
        best = min((1 + w) / (1 + 2 * w) + penalty / 2 * w * w for w in np.logspace(-6, 3, 10))
        assert result.objective <= best * (1 + 1e-10)
