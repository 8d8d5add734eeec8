"""How slow a real control loop may be, and the bounds that keep the weights within its reach.

A loop that samples every T seconds is unstable from T λ = 2, and one that acts on what it saw
τ seconds ago from τ λ = π/2, where λ is the largest eigenvalue of L. Heavier edges raise λ.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..network.model import Floats, Indices, Network
from .rules import OptimizerSettings

_MOST_DENSE = 400
_LANCZOS_STEPS = 50
_LANCZOS_ERROR = 0.02
"""From a random start, so many steps fall this far short of λ with a chance below 1.4e-6 √n
(the bound of Kuczyński and Woźniakowski), and as a rule by a tenth as much."""


@dataclass(frozen=True)
class Margins:
    """What a set of weights can bear, in seconds. Each holds in the absence of the other."""

    period: float
    delay: float

    @classmethod
    def of(cls, network: Network) -> "Margins":
        rate = fastest_rate(network)
        return cls(2 / rate, math.pi / 2 / rate)


def ceilings(network: Network, settings: OptimizerSettings) -> Floats | None:
    """Each edge's bound under the period: the lower of its two ends'. None without a period."""
    if settings.period is None:
        return None
    degrees = _degrees(network).clip(min=1)
    lower: Floats = settings.ceiling(network.grounding, degrees)[network.ends].min(axis=1)
    return lower


def check_period(network: Network, settings: OptimizerSettings) -> None:
    """Refuse a period that is too long even with every edge on the floor."""
    degrees = _degrees(network)
    worst = int(np.argmax(network.grounding + 2 * settings.min_weight * degrees))
    name, link = network.followers[worst], float(network.grounding[worst])
    settings.check_period(name, link, int(degrees[worst]))


def fastest_rate(network: Network) -> float:
    """L's largest eigenvalue. On large networks it is an estimate, up to 2% on the safe side."""
    count, (a, b) = len(network.followers), network.ends.T
    scale = float(max(network.grounding.max(), network.weights.max(initial=0)))  # against overflow
    weights = network.weights / scale
    linked = np.bincount(a, weights, count) + np.bincount(b, weights, count)
    diagonal = linked + network.grounding / scale
    if count <= _MOST_DENSE:
        links = np.zeros((count, count))
        np.add.at(links, (a, b), weights)
        return scale * float(np.linalg.eigvalsh(np.diag(diagonal) - links - links.T)[-1])
    estimate = _lanczos(diagonal, a, b, weights) / (1 - _LANCZOS_ERROR)
    return scale * min(estimate, float((diagonal + linked).max()))  # Gershgorin's bound


def _lanczos(diagonal: Floats, a: Indices, b: Indices, weights: Floats) -> float:
    """The largest Ritz value, which approaches the largest eigenvalue from below."""
    from scipy.sparse import coo_array  # slow to load

    links = coo_array((weights, (a, b)), shape=(len(diagonal),) * 2)
    mirrored = links.T
    vector = np.random.default_rng(0).standard_normal(len(diagonal))
    previous, length = np.zeros_like(vector), float(np.linalg.norm(vector))
    alphas, betas = [], []
    for _ in range(_LANCZOS_STEPS):
        vector /= length
        following = diagonal * vector - links @ vector - mirrored @ vector - length * previous
        alphas.append(float(following @ vector))
        following -= alphas[-1] * vector
        previous, vector, length = vector, following, float(np.linalg.norm(following))
        if length < 1e-12:  # L has so few distinct eigenvalues that all are found
            break
        betas.append(length)
    tridiagonal = np.diag(alphas) + np.diag(betas[: len(alphas) - 1], -1)
    return float(np.linalg.eigvalsh(tridiagonal)[-1])


def _degrees(network: Network) -> Indices:
    return np.bincount(network.ends.ravel(), minlength=len(network.followers))
