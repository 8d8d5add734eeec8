"""The simulated variance is H2², within an error that is honestly stated."""

import numpy as np
import pytest

from h2swarm import InputError, Network
from h2swarm.core.dynamics import simulate
from h2swarm.core.network.generators import demo_network, generate

NETWORKS = {
    "series-parallel": generate("series-parallel", 30, inputs=5, spread=10),
    "grid": generate("grid", 36, noise="all"),
    "named leaders": demo_network(),
    "parallel edges": Network([("a", "b"), ("b", "a", 2), ("a", "b")], inputs="a", noise=["b"]),
    "apart": Network([("a", "b"), ("c", "d")], inputs=["a", "c"], noise=["b"]),
    "stiff": generate("series-parallel", 20, inputs=5, spread=1e4),
    "stiffer than eigh can bear": generate("series-parallel", 20, inputs=5, spread=1e12),
    "stiff grid": generate("grid", 25, noise="all", spread=1e30),
    "stiff tree": generate("tree", 25, noise="all", spread=1e12),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_the_variance_is_h2_squared(name):
    measured = simulate(NETWORKS[name], runs=4000)
    assert measured.error < 0.005 * measured.h2_squared
    assert abs(measured.variance - measured.h2_squared) < 4 * measured.error


def test_the_stated_error_is_the_true_scatter():
    simulations = [simulate(NETWORKS["named leaders"], runs=100, seed=seed) for seed in range(150)]
    scores = [(s.variance - s.h2_squared) / s.error for s in simulations]
    assert abs(np.mean(scores)) < 0.25
    assert np.std(scores) == pytest.approx(1, abs=0.17)


def test_the_trajectory_obeys_the_dynamics():
    """Over short steps, only the noisy follower is kicked, and the other drifts after it."""
    run = simulate(Network([("a", "b", 3)], inputs=["a"]), duration=0.4)
    (a, b), dt = run.states.T, run.times[1]
    assert (a[0], b[0], run.times[-1]) == (0, 0, 0.4)
    assert np.diff(a).var() == pytest.approx(dt, rel=0.25)
    np.testing.assert_allclose(np.diff(b) / dt, 3 * (a - b)[:-1] + 1.5 * np.diff(a - b), atol=0.15)


def test_the_seed_decides():
    first, again, other = (simulate(NETWORKS["grid"], runs=30, seed=seed) for seed in (1, 1, 2))
    assert first.variance == again.variance != other.variance


@pytest.mark.parametrize("options", [{"runs": 1}, {"seed": -1}, {"duration": 0}])
def test_bad_options(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))} must be"):
        simulate(demo_network(), **options)


def test_too_large_a_network_is_refused_before_any_work():
    with pytest.raises(InputError, match="at most 4,000 followers"):
        simulate(generate("path", 4001))
