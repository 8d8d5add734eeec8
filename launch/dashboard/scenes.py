"""What the swarm has achieved, now and in past rounds: its weights beside the starting ones.

A page simulates a scene under noise, and replays the story by asking for scene after scene.
"""

import asyncio
import math
import time
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from ...core.circuit.result import Event
from ...core.circuit.rules import equal_weight
from ...core.circuit.stability import ceilings
from ...core.circuit.sweep.method import Sweep
from ...core.errors import H2SwarmError
from ...core.network.model import Floats, Network
from ...runtime.state.run_state import Committed
from ...runtime.transport.coordinator_service import CoordinatorService, News

MOST_SIMULATED = 5_000
"""Followers and edges together."""
_MOST_SCENES = 100
_SPACING = 1.25
_REST_PER_WORK = 20
_NO_WORK = 0.05
"""Seconds. A scene that takes less is never put off."""


@dataclass(frozen=True)
class Figures:
    h2_squared: float | None
    """None if the network is too much for this one process."""
    cost: float


@dataclass(frozen=True)
class Model:
    """All of dx = -L x dt + B dW, with two sets of weights. Numbers index `followers`."""

    followers: tuple[str, ...]
    grounding: list[float]
    noisy: list[int]
    ends: list[list[int]]
    first_weights: list[float]
    weights: list[float]


@dataclass(frozen=True, kw_only=True)
class Scene:
    round: int | None
    """None until a round of this network is committed."""
    gap: float | None
    first: Figures
    """Of the starting weights, on the network as it is in this scene."""
    now: Figures
    equal: float | None
    """H2² with equal weights of the same cost. None under a period, whose bounds they may break."""
    model: Model | None
    """None if it is too large to simulate."""


class Story:
    """An observer of a coordinator. It keeps the rounds since the start or the last restart:
    each at first and after a change, and then ever fewer."""

    def __init__(self, service: CoordinatorService) -> None:
        self._service = service
        self._kept: dict[int, Committed] = {}
        self._last_kept = -1
        self._measuring = asyncio.Lock()
        self._baseline: _Baseline | None = None
        self._shown: Network | None = None
        self._latest: tuple[int, Scene | None] = 0, None
        self._rested_at = -math.inf
        self(service.run_state.current)

    def __call__(self, news: News | None) -> None:
        run_state = self._service.run_state
        if isinstance(news, Event) and news.kind == "change" and news.text.endswith(": restart."):
            self._kept.clear()
        if not (isinstance(news, Committed) and _is_small(news.network)):
            return
        age, last_age = news.round - run_state.origin, self._last_kept - run_state.origin
        if age >= _SPACING * last_age and len(self._kept) < _MOST_SCENES:
            self._kept[news.round], self._last_kept = news, news.round

    @property
    def rounds(self) -> list[int]:
        """Those before the latest that `past` can show."""
        return [number for number in self._kept if number < self._service.run_state.round]

    async def past(self, number: int) -> Scene | None:
        if (committed := self._kept.get(number)) is None:
            return None
        async with self._measuring:
            return await asyncio.to_thread(self._scene, committed.network, committed)

    async def latest(self) -> tuple[int, Scene | None]:
        """With a serial number. It lags while a large swarm runs, to leave that the processor."""
        async with self._measuring:
            run_state = self._service.run_state
            current, began = run_state.current, time.monotonic()
            network = current.network if current else run_state.topology.network
            if network is not self._shown and (run_state.finished or began >= self._rested_at):
                scene = await asyncio.to_thread(self._scene, network, current) if network else None
                self._shown, self._latest = network, (self._latest[0] + 1, scene)
                work = time.monotonic() - began
                self._rested_at = began + _REST_PER_WORK * (work - _NO_WORK)
            return self._latest

    def _scene(self, network: Network, committed: Committed | None) -> Scene:
        run_state = self._service.run_state
        settings = run_state.settings
        if self._baseline is None or self._baseline.ends is not network.ends:
            first = _starting_weights(network, run_state.start)
            self._baseline = _Baseline(network, settings.clip(first, ceilings(network, settings)))
        baseline, weights = self._baseline, network.weights
        h2_squared = committed.h2_squared if committed else baseline.h2_squared_of(weights)
        equal = None
        if len(weights) and settings.period is None:
            equal = baseline.h2_squared_of(np.full_like(weights, equal_weight(weights)))
        return Scene(
            round=committed.round if committed else None,
            gap=committed.gap if committed else None,
            first=Figures(baseline.h2_squared, settings.cost(np.square(baseline.weights).sum())),
            now=Figures(h2_squared, settings.cost(np.square(weights).sum())),
            equal=equal,
            model=_model(network, baseline.weights) if _is_small(network) else None,
        )


class _Baseline:
    """A network with its starting weights, and a sweep that is planned for it."""

    def __init__(self, network: Network, weights: Floats) -> None:
        self.ends, self.weights = network.ends, weights
        try:
            self._sweep: Sweep | None = Sweep(network)
        except H2SwarmError:
            self._sweep = None
        self.h2_squared = self.h2_squared_of(weights)

    def h2_squared_of(self, weights: Floats) -> float | None:
        try:
            return self._sweep.h2_squared(weights) if self._sweep else None
        except H2SwarmError:
            return None


def _starting_weights(network: Network, start: Network) -> Floats:
    """An edge that has come since the start gets the mean of those that were there."""
    if network.followers == start.followers and np.array_equal(network.ends, start.ends):
        return start.weights
    by_pair = defaultdict(list)
    for a, b, weight in start.edges:
        by_pair[frozenset((a, b))].append(weight)
    usual = [start.weights.mean() if len(start.weights) else 1.0]
    return np.array([fmean(by_pair.get(frozenset((a, b)), usual)) for a, b, _ in network.edges])


def _is_small(network: Network) -> bool:
    return len(network.followers) + len(network.weights) <= MOST_SIMULATED


def _model(network: Network, first_weights: Floats) -> Model:
    arrays = network.grounding, network.noisy, network.ends, first_weights, network.weights
    return Model(network.followers, *(array.tolist() for array in arrays))
