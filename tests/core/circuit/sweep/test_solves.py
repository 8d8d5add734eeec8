"""When the solves answer instead of the sweep, and when they give way to it."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from h2swarm import Evaluator, optimize
from h2swarm.core.circuit.sweep.cholesky import BandCholesky, SparseCholesky
from h2swarm.core.circuit.sweep.method import Sweep
from h2swarm.core.network.generators import generate


@pytest.mark.parametrize(
    ("kind", "size", "inputs", "noise", "factor"),
    [
        ("grid", 900, 2, "inputs", SparseCholesky),
        ("grid", 10_000, 2, "inputs", BandCholesky),
        ("geometric", 5000, 3, ["7", "300"], SparseCholesky),
        ("ladder", 40_000, 2, "inputs", SparseCholesky),
        ("path", 100_000, 2, "inputs", SparseCholesky),  # its drops are 1e-5 of its voltages
        ("grid", 2500, 2, "all", None),
        ("ladder", 40_000, 100, "inputs", None),
        ("grid", 16, 2, "inputs", None),
    ],
)
def test_only_few_noisy_followers_get_a_solve_each(kind, size, inputs, noise, factor):
    network = generate(kind, size, inputs=inputs, spread=2, noise=noise)
    sweep = Sweep(network)
    assert (sweep._reduction and sweep._reduction.cholesky) is factor
    if factor:
        answer = sweep._solved(network.weights, 1.0)
        h2_squared, drops = sweep._swept(network.weights, 1.0)
        assert answer[0] == pytest.approx(h2_squared, rel=1e-13, abs=0)
        np.testing.assert_allclose(answer[1], drops, rtol=0, atol=2e-8 * drops.max())


@pytest.mark.parametrize("factor", [1e12, 1e17])
def test_a_factor_that_has_lost_the_leaders_is_not_believed(factor):
    network = generate("grid", 900, inputs=2, spread=2)
    sweep = Sweep(network)
    before = sweep(network.weights)
    assert sweep._solved(network.weights * factor, 1.0) is None
    assert sweep(network.weights * factor)[0] == pytest.approx(0.5, rel=1e-10)
    np.testing.assert_equal(sweep(network.weights), before)


def test_optimal_weights_with_many_on_the_floor_are_still_solved():
    result = optimize(generate("grid", 900, inputs=2), rule="monotone", rounds=30)
    assert (result.network.weights == result.settings.min_weight).any()
    assert Sweep(result.network, result.penalty)._solved(result.network.weights, 1.0)


def test_an_evaluator_can_be_copied_and_shared_between_threads():
    network = generate("grid", 2500, inputs=2)
    evaluate = Evaluator(network)
    trials = np.random.default_rng(0).uniform(0.5, 2, (24, len(network.weights)))
    expected = list(map(evaluate, trials))
    for other in pickle.loads(pickle.dumps(evaluate)), copy.deepcopy(evaluate):
        np.testing.assert_equal(other(trials[3]), expected[3])
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal(list(pool.map(evaluate, trials)), expected)
