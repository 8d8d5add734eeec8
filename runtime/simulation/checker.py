"""Holds a run to the promise, whatever was done to it. Tests and experiments share it.

1. Committed rounds never change or vanish.
2. Each equals, to the last bit, the undisturbed computation for its network.
3. The run finishes, unless its faults leave it no way forward.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Literal

import numpy as np

from ...core.circuit.result import Event, Round
from ...core.circuit.rules import OptimizerSettings
from ...core.circuit.stability import ceilings
from ...core.network.model import Network
from ...protocol.messages import Assign
from ...protocol.timing import Window
from ..agent.machine import dataflow_for
from ..coordinator.rounds import assemble, numbers_of
from ..coordinator.supervisor import Supervisor
from ..faults.schedule import Schedule
from ..plan.blocks import with_blocks
from ..plan.methods import make_plan
from ..plan.placement import make_shares
from ..plan.round import bounded, update_rule
from ..state.run_state import FIRST_KEPT, LAST_KEPT, Committed, RunState
from .excuses import no_way_forward

Verdict = Literal["pass", "fail", "stalled"]


def undisturbed(
    network: Network, settings: OptimizerSettings, method: str, agents: int | None = None
) -> Iterator[Committed]:
    """The rounds of a swarm, from one share that holds every step: no message, no timer."""
    plan = bounded(make_plan(network, method, agents), network, settings)
    run = RunState.new("undisturbed", network, settings)
    weights = settings.clip(network.weights, plan.ceilings)
    (share,) = make_shares(plan, [""] * len(plan.steps), {}, weights.tolist()).values()
    assign = Assign(*run.stamp(0), "", math.inf, math.inf, update_rule(settings, origin=0), share)
    flow = dataflow_for(with_blocks(assign, plan.blocks(share, weights)))
    for number in count():
        flow.move(Window(number - 1, number))
        while flow.busy:
            flow.run()
        ((_, numbers, _),) = flow.take_reports()
        reported = np.empty(plan.reported_numbers)
        reported[plan.places(share.reported)] = numbers_of(numbers)
        yield assemble(number, reported, plan, network, run)


class Checker:
    """An observer of a new run. `judge` it when the run has ended."""

    def __init__(self, network: Network, settings: OptimizerSettings, agents: int | None) -> None:
        self.problems: list[str] = []
        self.error = 0.0
        """How far the latest weights are from the undisturbed ones, at most."""
        self._start, self._settings, self._agents = network, settings, agents
        self._expected: Iterator[Committed] | None = None
        self._last: Committed | None = None
        self._seen: dict[int, tuple[float, float, float]] = {}
        self._changes: list[str] = []

    def __call__(self, news: object) -> None:
        if isinstance(news, Event) and news.kind == "change":
            self._changes.append(news.text)
        elif isinstance(news, Committed):
            self._check(news)

    def judge(
        self, coordinator: Supervisor, schedule: Schedule, error: Exception | None
    ) -> Verdict:
        """`stalled` is no failure: the run gave up under faults that left it no way forward."""
        history = {past.round: _figures(past) for past in coordinator.run_state.history}
        if history != self._seen:
            self.problems.append("the history is not that of the rounds which were committed")
        if error is not None and not no_way_forward(coordinator, schedule):
            self.problems.append(f"the faults left a way forward, and yet: {error}")
        if error is None and coordinator.plan and not coordinator.run_state.finished:
            self.problems.append("the run ended before its stopping rule was met")
        return "fail" if self.problems else "stalled" if error else "pass"

    def _check(self, committed: Committed) -> None:
        number, due = committed.round, self._last.round + 1 if self._last else 0
        if number != due:
            self.problems.append(f"round {number} was committed where round {due} was due")
        if self._expected is None or self._changes:
            network = committed.network if self._changes else self._start
            self._expected = undisturbed(network, self._settings, committed.method, self._agents)
            self._check_survivors(committed)
            self._changes.clear()

        expected = next(self._expected)
        weights, right = committed.network.weights, expected.network.weights
        same_edges = np.array_equal(committed.network.ends, expected.network.ends)
        self.error = float(np.abs(weights - right).max(initial=0)) if same_edges else np.inf
        if (self.error or _figures(committed) != _figures(expected)) and len(self.problems) < 5:
            self.problems.append(f"round {number} differs from the undisturbed computation")
        self._last, self._seen[number] = committed, _figures(committed)
        if number - LAST_KEPT >= FIRST_KEPT:
            self._seen.pop(number - LAST_KEPT, None)

    def _check_survivors(self, committed: Committed) -> None:
        """After several changes at once, an edge may rightly have gone and come back."""
        if self._last is None or len(self._changes) != 1 or self._changes[0].endswith("restart."):
            return
        before, after = _by_pair(self._last), _by_pair(committed)
        if (bounds := ceilings(committed.network, self._settings)) is not None:
            for (a, b, weight), ceiling in zip(committed.weights, bounds, strict=True):
                if weight >= ceiling:  # a new edge or leader link beside it may have lowered it
                    after.pop((a, b), None)
        for pair in before.keys() & after.keys():
            if not (before[pair] <= after[pair] or after[pair] <= before[pair]):
                self.problems.append(f"the edge {pair} lost its weight in round {committed.round}")


def _figures(past: Round) -> tuple[float, float, float]:
    return past.h2_squared, past.objective, past.gap


def _by_pair(committed: Committed) -> dict[tuple[str, str], set[float]]:
    weights = defaultdict(set)
    for a, b, weight in committed.weights:
        weights[a, b].add(weight)
    return weights
