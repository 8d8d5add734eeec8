"""A loop with a period and a delay has the variance of the discrete Lyapunov equation."""

import math

import numpy as np
import pytest

from h2swarm import InputError, Network, generate, simulate
from support.loops import largest_eigenvalue, sampled_variance

GRID = generate("grid", 9, noise=["0", "4"], spread=2)
RATE = largest_eigenvalue(GRID)
ONE = Network([], inputs=["a"])


@pytest.mark.parametrize(
    ("period", "delay"), [(0.01, 0), (1, 0), (1.95, 0), (0.9, 0.9), (1.5, 0.4), (0.2, 1.13)]
)
def test_the_variance_solves_the_lyapunov_equation(period, delay):
    run = simulate(GRID, period=period / RATE, delay=delay / RATE, runs=1000)
    expected = sampled_variance(GRID, period / RATE, delay / RATE)
    assert run.stable
    assert run.predicted == pytest.approx(expected, rel=1e-8)
    assert abs(run.variance - expected) < 4 * run.error < 0.04 * expected


def test_a_delay_within_a_period_is_that_of_a_loop_in_fine_steps():
    """The oracle shares the product's model of a delay, so try that model itself."""
    random, ticks, late = np.random.default_rng(0), 10, 4
    x, command, squares = np.zeros(4000), 0.0, []
    for tick in range(60 * ticks):
        if tick % ticks == 0:
            sample = x
            squares.append(np.mean(x * x))
        if tick % ticks == late:
            command = -sample
        x = x + 0.15 * command + math.sqrt(0.15) * random.standard_normal(len(x))
    predicted = simulate(ONE, period=1.5, delay=0.6, runs=30).predicted
    assert np.mean(squares[20:]) == pytest.approx(predicted, rel=0.02)


def test_a_delay_alone_is_the_limit_of_short_periods():
    run = simulate(ONE, delay=1.2, runs=2000)
    assert run.predicted == pytest.approx(sampled_variance(ONE, 0.01, 1.195), rel=1e-3)
    assert abs(run.variance - run.predicted) < 4 * run.error


@pytest.mark.parametrize(
    "limit", [{"period": 2}, {"delay": math.pi / 2}, {"period": 1, "delay": 1}], ids=str
)
def test_the_loop_turns_unstable_at_its_limit(limit):
    within, beyond = (
        simulate(GRID, runs=30, **{name: factor * value / RATE for name, value in limit.items()})
        for factor in (0.999, 1.001)
    )
    assert (within.stable, beyond.stable) == (True, False)
    assert (beyond.variance, beyond.predicted, beyond.measured) == (math.inf, math.inf, "unstable")


def test_the_trajectory_has_that_variance_or_diverges():
    run = simulate(ONE, period=1.5, duration=30_000, runs=30)
    assert np.mean(run.states**2) == pytest.approx(run.predicted, rel=0.15)
    states = simulate(ONE, period=2.5, duration=30_000, runs=30).states
    assert np.isnan(states[-1]).all()


def test_modes_far_slower_than_the_loop_keep_their_digits():
    stiff = generate("series-parallel", 20, inputs=5, spread=1e12)
    run = simulate(stiff, period=1e-3 / largest_eigenvalue(stiff))
    assert run.predicted == pytest.approx(run.h2_squared, rel=1e-3)
    assert abs(run.variance - run.predicted) < 4 * run.error


@pytest.mark.parametrize(
    "options",
    [{"period": 0}, {"delay": -1}, {"delay": 101, "period": 1}, {"duration": 1e9, "period": 1}],
)
def test_bad_timing(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))} must be"):
        simulate(ONE, **options)
