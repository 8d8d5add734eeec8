"""The three passes, against published values and independent computations."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov

from h2swarm import InputError, Network
from h2swarm.core.circuit.tree import passes
from h2swarm.core.circuit.tree.method import TreeMethod, flow
from h2swarm.core.network.generators import generate
from support.cases import EXACT, SERIES_PARALLEL, exact_network

random_networks = st.builds(
    generate,
    st.just("series-parallel"),
    st.integers(6, 40),
    inputs=st.integers(2, 6),
    seed=st.integers(0, 10**6),
    spread=st.just(10),
)


def laplacian(network):
    incidence = np.subtract(*np.eye(len(network.followers))[network.ends.T])
    return incidence.T * network.weights @ incidence + np.diag(network.grounding)


def resistance(edges, a, b):
    """R(a, b), where the network stays series-parallel with a link a-b: add one, take it off."""
    return 1 / (1 / flow(Network(edges, leaders=[b], inputs=[a]), a).resistances[-1] - 1)


def fibonacci(n):
    return round(((1 + math.sqrt(5)) / 2) ** n / math.sqrt(5))


@pytest.mark.parametrize("name", SERIES_PARALLEL)
def test_exact_cases(name):
    network = exact_network(name)
    h2_squared, squared_drops = TreeMethod(network)(network.weights)
    assert h2_squared == pytest.approx(EXACT[name]["h2_squared"], rel=1e-14, abs=0)
    np.testing.assert_allclose(squared_drops, EXACT[name]["squared_drops"], rtol=1e-14)
    assert TreeMethod(network).h2_squared(network.weights) == h2_squared


def test_one_follower_as_in_python_control():
    h2_squared, _ = TreeMethod(Network([], inputs=["a"]))([])
    assert math.sqrt(h2_squared) == pytest.approx(0.707106781186547, abs=1e-15)


@pytest.mark.parametrize("n", [1, 2, 5, 20])
def test_fans_as_in_sagemath(n):
    rim = range(1, n + 1)
    fan = Network([*pairwise(rim), *(("hub", i) for i in rim)], leaders=["hub"])
    for i in rim:
        expected = fibonacci(2 * (n - i) + 1) * fibonacci(2 * i - 1) / fibonacci(2 * n)
        assert flow(fan, str(i)).resistances[-1] == pytest.approx(expected, rel=1e-13)


STRIP = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (3, 5), (4, 5)]
PATH = [(0, 1, 1), (1, 2, 0.1), (2, 3, 1)]


@pytest.mark.parametrize(
    ("edges", "a", "b", "expected"),
    [
        (STRIP, 0, 1, 34 / 55),  # SageMath
        (STRIP, 0, 2, 34 / 55),
        ([(0, 1), (1, 2), (2, 3), (3, 0)], 0, 2, 1),  # OEIS A357113: a ladder of one cell
        ([(1, 2, 2), (2, 3, 4), (3, 4, 1), (1, 4, 3)], 1, 3, 12 / 25),  # networkx
        (PATH[:1], 0, 1, 1),  # NetworKit
        (PATH[:2], 0, 2, 11),
        (PATH, 0, 3, 12),
    ],
)
def test_published_resistances(edges, a, b, expected):
    assert resistance(edges, a, b) == pytest.approx(expected, rel=1e-13)


def test_fosters_theorem():
    network = generate("series-parallel", 30, spread=10)
    edges = [*network.edges, ("0", "1", 1.0)]
    assert sum(w * resistance(edges, a, b) for a, b, w in edges) == pytest.approx(29, rel=1e-12)


@given(random_networks)
def test_the_passes_match_a_dense_solve(network):
    voltages = np.linalg.inv(laplacian(network))[:, network.noisy]
    drops = np.subtract(*voltages[network.ends.T])
    h2_squared, squared_drops = TreeMethod(network)(network.weights)
    assert h2_squared == pytest.approx(voltages[network.noisy].trace() / 2, rel=1e-11)
    np.testing.assert_allclose(squared_drops, (drops**2).sum(axis=1), rtol=1e-8, atol=1e-18)
    for name, expected in zip(network.inputs, voltages.T, strict=True):
        solved = flow(network, name)
        np.testing.assert_allclose(list(solved.node_voltages.values()), expected, rtol=1e-10)
        ohm = np.multiply(solved.currents, solved.resistances)
        np.testing.assert_allclose(solved.voltages, ohm, rtol=1e-13)


@given(random_networks)
def test_h2_matches_the_lyapunov_equation(network):
    shaken = np.eye(len(network.followers))[:, network.noisy]
    covariance = solve_continuous_lyapunov(laplacian(network), shaken @ shaken.T)
    h2_squared = TreeMethod(network).h2_squared(network.weights)
    assert h2_squared == pytest.approx(covariance.trace(), rel=1e-10)


def test_only_the_noisy_inputs_count():
    network = Network([("a", "b", 0.5)], inputs=["a", "b"], noise=["b"])
    h2_squared, squared_drops = TreeMethod(network)(network.weights)
    assert (h2_squared, squared_drops.tolist()) == (0.375, [0.25])


@pytest.mark.parametrize("kind", ["ladder", "fan", "series-parallel"])
@pytest.mark.parametrize("spread", [1, 1e9, 1e150, 1e300])
def test_neither_rounding_nor_underflow_trips_the_check_of_parallel_joins(kind, spread):
    network = generate(kind, 3000, spread=spread)
    solved = flow(network, "0")
    assert solved.voltages[-1] == pytest.approx(solved.resistances[-1], rel=1e-12)


def test_currents_that_underflow_behind_the_weakest_edges():
    network = generate("ladder", 3000)
    weights = np.full_like(network.weights, 1e-305)
    assert flow(network.with_weights(weights), "0").currents.count(0.0) > 1000


def test_sides_that_disagree_are_caught():
    for other in (1.000001, 0.0, math.nan):
        with pytest.raises(ArithmeticError):
            passes.parallel_voltage(1.0, other)


@given(st.floats(1e-300, 1e300), st.floats(1e-300, 1e300))
def test_the_parallel_sum_is_exact_to_rounding_at_any_scale(r1, r2):
    exact = 1 / (1 / Fraction(r1) + 1 / Fraction(r2))
    assert passes.parallel_resistance(r1, r2) == pytest.approx(float(exact), rel=1e-15, abs=0)


def test_what_cannot_be_computed_is_refused():
    with pytest.raises(InputError, match=r"cut node.*--method sweep"):
        TreeMethod(exact_network("one-leader"))
    with pytest.raises(InputError, match="overflow"):
        TreeMethod(generate("ring", 3))([1e-320] * 3)
    faint = Network([("a", "b"), ("a", "x", 1e-200), ("b", "x", 1e-200)], leaders=["x"])
    with pytest.raises(InputError, match="overflow"):
        TreeMethod(faint)([1e-200])
