"""Run the noisy consensus dynamics dx = -L x dt + B dW, whose steady variance is H2².

Euler's steps would inflate the variance of every mode that is fast for the step. But in L's
eigenvectors each mode is an Ornstein-Uhlenbeck process, whose step of any length is known exactly:
it decays by e^(-λ dt), and gains noise of covariance

    C_ij = (QᵀB BᵀQ)_ij (1 - e^(-(λ_i + λ_j) dt)) / (λ_i + λ_j).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from numbers import Integral

import numpy as np
from numpy.random import Generator

from .circuit.evaluator import h2_norm
from .errors import InputError, RunError
from .network.model import Floats, Network

RUNS = 400
_MOST_FOLLOWERS = 4000
# Measuring takes steps of the slowest time constant. After these, e^-40 of the start is left.
_SETTLING_STEPS = 20
_MEASURED_STEPS = 50
_TRAJECTORY_STEPS = 400
_TRAJECTORY_TIME_CONSTANTS = 20
# `eigh` is off by 1e-16 of the fastest rate. Beyond this ratio that would show in the slowest.
_STIFF = 1e9


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """The variance that the dynamics showed, beside the one that H2 predicts."""

    network: Network
    variance: float
    """The mean of ‖x‖² in the steady state."""
    error: float
    """The standard error of `variance`, from the scatter of independent runs."""
    h2_squared: float
    times: Floats = field(repr=False)
    states: Floats = field(repr=False)
    """One further run from rest: a row for each of `times`, a column for each follower."""

    @property
    def measured(self) -> str:
        """The variance and its error as text."""
        return f"{self.variance:.4g} ± {self.error:.2g}"


def simulate(
    network: Network, *, runs: int = RUNS, seed: int = 0, duration: float | None = None
) -> Simulation:
    """Measure the steady variance of a network under unit white noise on its noisy followers.

    The steps are exact, however stiff the weights. The cost is cubic in the followers, of which
    there may be 4,000.

    Args:
        runs: independent runs to measure. Four times as many halve the error.
        seed: the same seed gives the same noise.
        duration: the length of the trajectory in `states`; by default 20 typical time constants.

    >>> measured = simulate(Network([], inputs=["a"]))
    >>> abs(measured.variance - 0.5) < 4 * measured.error
    True
    """
    for name, value, least in ("--runs", runs, 30), ("--seed", seed, 0):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration must be a positive number, not {duration!r}.")
    if len(network.followers) > _MOST_FOLLOWERS:
        raise InputError(
            f"Simulating takes at most {_MOST_FOLLOWERS:,} followers, not "
            f"{len(network.followers):,}. `h2swarm norm` gives the variance at any size."
        )
    h2_squared = h2_norm(network) ** 2
    rates, shapes = _modes(network)
    drive = shapes[network.noisy].T @ shapes[network.noisy]
    random = np.random.default_rng(seed)

    steps = _steps(rates, drive, 1 / rates.min(), runs, random)
    steady = islice(steps, _SETTLING_STEPS, _SETTLING_STEPS + _MEASURED_STEPS)
    # The eigenvectors are orthonormal, so the modes have the squared length of x.
    means = np.mean([(modes * modes).sum(axis=1) for modes in steady], axis=0)

    if duration is None:
        typical = np.average(1 / rates, weights=drive.diagonal() / rates)
        duration = _TRAJECTORY_TIME_CONSTANTS * float(typical)
    times = np.linspace(0, duration, _TRAJECTORY_STEPS + 1)
    trajectory = np.concatenate(list(islice(_steps(rates, drive, times[1], 1, random), len(times))))
    return Simulation(
        network=network,
        variance=float(means.mean()),
        error=float(means.std(ddof=1)) / math.sqrt(runs),
        h2_squared=h2_squared,
        times=times,
        states=trajectory @ shapes.T,
    )


def _steps(
    rates: Floats, drive: Floats, dt: float, runs: int, random: Generator
) -> Iterator[Floats]:
    """The modes at times 0, dt, 2 dt, …, from rest, with a row for each run."""
    sums = np.add.outer(rates, rates)
    decay, kick = np.exp(-rates * dt), _square_root(drive * -np.expm1(-sums * dt) / sums)
    modes = np.zeros((runs, len(rates)))
    while True:
        yield modes
        modes = modes * decay + random.standard_normal(modes.shape) @ kick


def _square_root(covariance: Floats) -> Floats:
    """K with KᵀK = covariance, which may be singular. Scaling keeps the faint modes' digits."""
    scale = np.sqrt(covariance.diagonal())
    divisor = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(covariance / divisor / divisor[:, None])
    root: Floats = (vectors * np.sqrt(values.clip(0))).T * scale
    return root


def _modes(network: Network) -> tuple[Floats, Floats]:
    """L's eigenvalues, each to several digits however small, and its eigenvectors as columns."""
    links = np.zeros((len(network.followers),) * 2)
    np.add.at(links, tuple(network.ends.T), network.weights)
    links += links.T
    rates, shapes = np.linalg.eigh(np.diag(links.sum(axis=1) + network.grounding) - links)
    if rates[0] > rates[-1] / _STIFF:
        return rates, shapes
    return _stiff_modes(links, network.grounding.copy())


def _stiff_modes(links: Floats, grounding: Floats) -> tuple[Floats, Floats]:
    """Factor L = F Fᵀ by star-mesh steps, which never subtract, and take F's singular values.

    F is a well-conditioned matrix with scaled columns, and for those Jacobi's method finds even
    the least singular value to full precision.
    """
    from scipy.linalg.lapack import dgejsv  # slow to load, and seldom needed

    factor = np.zeros_like(links)
    for v in range(len(links)):
        others = v + 1 + np.flatnonzero(links[v, v + 1 :])
        star = links[v, others]
        total = star.sum() + grounding[v]
        links[np.ix_(others, others)] += np.outer(star, star / total)
        grounding[others] += star * (grounding[v] / total)
        factor[v, v], factor[others, v] = math.sqrt(total), -star / math.sqrt(total)
    # joba=0 asks for that precision, and jobv=3 for no right singular vectors.
    values, shapes, _, scaling, _, failed = dgejsv(factor, joba=0, jobv=3)
    if failed:
        raise RunError("The network's modes could not be found. Narrow the range of its weights.")
    return (values * (scaling[0] / scaling[1])) ** 2, shapes
