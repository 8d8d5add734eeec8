"""Run the noisy consensus dynamics dx = -L x dt + B dW, whose steady variance is H2².

Euler's steps would inflate the variance of every mode that is fast for the step. But in L's
eigenvectors each mode is an Ornstein-Uhlenbeck process, whose step of any length is known exactly:
it decays by e^(-λ dt), and gains noise of covariance

    C_ij = (QᵀB BᵀQ)_ij (1 - e^(-(λ_i + λ_j) dt)) / (λ_i + λ_j).

A controller with a period or a delay has the same modes, and `sampled_loop` has their steps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, islice
from numbers import Integral

import numpy as np
from numpy.random import Generator

from .circuit.evaluator import h2_norm
from .errors import InputError, RunError
from .network.model import Floats, Network
from .sampled_loop import Loop

RUNS = 400
_MOST_FOLLOWERS = 4000
# Measuring takes steps of the slowest time constant. After these, e^-40 of the start is left.
_SETTLING_STEPS = 20
_MEASURED_STEPS = 50
_TRAJECTORY_STEPS = 400
_TRAJECTORY_TIME_CONSTANTS = 20
_LOOP_STEPS, _MOST_LOOP_STEPS, _LOOP_ROWS = 5_000, 100_000, 2_000
_DIVERGED = 30
"""An unstable run is followed until its state is this many times the H2 norm."""
# `eigh` is off by 1e-16 of the fastest rate. Beyond this ratio that would show in the slowest.
_STIFF = 1e9


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """The variance that the dynamics showed, beside the one that theory predicts."""

    network: Network
    variance: float
    """The mean of ‖x‖² in the steady state, or infinity if the loop is unstable."""
    error: float
    """The standard error of `variance`, from the scatter of independent runs."""
    h2_squared: float
    predicted: float = math.nan
    """The exact variance: H2², or with a period or a delay that of such a loop."""
    times: Floats = field(repr=False)
    states: Floats = field(repr=False)
    """One further run from rest: a row for each of `times`, a column for each follower.
    It is NaN from where an unstable loop has diverged."""

    @property
    def stable(self) -> bool:
        return self.variance < math.inf

    @property
    def measured(self) -> str:
        """The variance and its error as text."""
        return f"{self.variance:.4g} ± {self.error:.2g}" if self.stable else "unstable"


def simulate(
    network: Network,
    *,
    runs: int = RUNS,
    seed: int = 0,
    duration: float | None = None,
    period: float | None = None,
    delay: float = 0.0,
) -> Simulation:
    """Measure the steady variance of a network under unit white noise on its noisy followers.

    The steps are exact, however stiff the weights. The cost is cubic in the followers, of which
    there may be 4,000.

    Args:
        runs: independent runs to measure. Four times as many halve the error.
        seed: the same seed gives the same noise.
        duration: the length of the trajectory in `states`; by default 20 typical time constants.
        period: the controllers sample so many seconds apart, and hold their commands in between.
            The variance is that at the sampling instants.
        delay: the seconds from a measurement to its effect.

    >>> measured = simulate(Network([], inputs=["a"]))
    >>> abs(measured.variance - 0.5) < 4 * measured.error
    True
    """
    for name, value, least in ("--runs", runs, 30), ("--seed", seed, 0):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration must be a positive number, not {duration!r}.")
    loop = Loop(period, delay)
    if duration is not None and not loop.ideal and duration > _MOST_LOOP_STEPS * loop.step:
        raise InputError(
            f"--duration must be at most {_MOST_LOOP_STEPS * loop.step:g} for this loop, which is "
            f"{_MOST_LOOP_STEPS:,} of its steps."
        )
    if len(network.followers) > _MOST_FOLLOWERS:
        raise InputError(
            f"Simulating takes at most {_MOST_FOLLOWERS:,} followers, not "
            f"{len(network.followers):,}. `h2swarm norm` gives the variance at any size."
        )
    h2_squared = h2_norm(network) ** 2
    rates, shapes = _modes(network)
    drive = shapes[network.noisy].T @ shapes[network.noisy]
    random = np.random.default_rng(seed)
    typical = float(np.average(1 / rates, weights=drive.diagonal() / rates))
    usual = _TRAJECTORY_TIME_CONSTANTS * typical

    if loop.ideal:
        predicted = h2_squared
        means = _mean_square(_steps(rates, drive, 1 / rates.min(), runs, random))
        times = np.linspace(0, duration or usual, _TRAJECTORY_STEPS + 1)
        modes = np.concatenate(list(islice(_steps(rates, drive, times[1], 1, random), len(times))))
    else:
        predicted, means = _measure_loop(loop, rates, drive.diagonal(), runs, random)
        steps = round((duration or min(usual, _LOOP_STEPS * loop.step)) / loop.step)
        bound = math.inf if predicted < math.inf else _DIVERGED * math.sqrt(h2_squared)
        times, modes = _run_loop(loop, rates, shapes[network.noisy], steps, bound, random)
    stable = predicted < math.inf
    return Simulation(
        network=network,
        variance=float(means.mean()),
        error=float(means.std(ddof=1)) / math.sqrt(runs) if stable else math.inf,
        h2_squared=h2_squared,
        predicted=predicted,
        times=times,
        states=modes @ shapes.T,
    )


def _mean_square(steps: Iterator[Floats]) -> Floats:
    """Each run's steady ‖x‖². The eigenvectors are orthonormal, so the modes have x's length."""
    steady = islice(steps, _SETTLING_STEPS, _SETTLING_STEPS + _MEASURED_STEPS)
    means: Floats = np.mean([(modes * modes).sum(axis=1) for modes in steady], axis=0)
    return means


def _measure_loop(
    loop: Loop, rates: Floats, shares: Floats, runs: int, random: Generator
) -> tuple[float, Floats]:
    """The predicted variance, and each run's. `shares` is the noise's power in each mode.

    The modes' variances add up whatever their correlation, so each runs alone, at its own pace.
    """
    if not loop.bears(float(rates.max())):
        return math.inf, np.full(runs, math.inf)

    def samples(rate: float) -> Iterator[Floats]:
        transition, covariance = loop.long_step(rate, remaining=1 / math.e)
        kick, recent = _square_root(covariance), np.zeros((runs, len(transition)))
        while True:
            yield recent[:, :1]
            recent = recent @ transition.T + random.standard_normal(recent.shape) @ kick

    predicted = shares @ [loop.variance(rate) for rate in rates.tolist()]
    return float(predicted), shares @ [_mean_square(samples(rate)) for rate in rates.tolist()]


def _run_loop(
    loop: Loop, rates: Floats, inlets: Floats, steps: int, bound: float, random: Generator
) -> tuple[Floats, Floats]:
    """The times and the modes of one run, until its state exceeds `bound`."""
    steps = max(steps, 1)
    stride = math.ceil(steps / _LOOP_ROWS) | 1  # odd, so that a mode that alternates still does
    times = np.arange(0, steps + 1, stride, dtype=np.float64) * loop.step
    kicks = (math.sqrt(loop.step) * random.standard_normal(len(inlets)) @ inlets for _ in count())
    rows = np.full((len(times), len(rates)), math.nan)
    for step, modes in enumerate(islice(loop.run(rates, kicks), steps + 1)):
        if step % stride == 0:
            rows[step // stride] = modes
        if np.linalg.norm(modes) > bound:
            break
    return times, rows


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
