"""Holds a gossiping swarm to its promise, whatever was done to it.

1. No weight is ever out of bounds. The observer ends the run over one that is not finite.
2. Unless a fault leaves no way forward, the swarm reaches the optimum that `optimize` finds.
"""

from dataclasses import replace

import numpy as np

from ...core.circuit.optimize import run_rounds
from ...core.circuit.rules import OptimizerSettings
from ..coordinator.supervisor import Supervisor
from ..faults.model import Fault
from ..faults.schedule import Schedule
from ..gossip.machine import ROUND_TRIP, SILENCE
from ..state.run_state import Committed
from .checker import Verdict

_ROUNDING = 1e-12
_RARE = 1e-3


class GossipChecker:
    """An observer of a new run. `judge` it when the run has ended."""

    def __init__(self, settings: OptimizerSettings) -> None:
        self.problems: list[str] = []
        self.error = 0.0
        """How far the last weights are from the optimal ones, at most."""
        self._settings = settings

    def __call__(self, news: object) -> None:
        if isinstance(news, Committed) and len(self.problems) < 5:
            weights = news.network.weights
            if not np.allclose(weights, self._settings.clip(weights), rtol=_ROUNDING, atol=0):
                self.problems.append(f"a weight is out of bounds in round {news.round}")

    def judge(self, observer: Supervisor, schedule: Schedule, error: Exception | None) -> Verdict:
        """`stalled` is no failure: the run gave up under a fault that keeps edges from forming."""
        run = observer.run_state
        if (last := run.current) is not None:
            exact = replace(self._settings, tol=1e-10, max_rounds=10_000, rounds=None)
            best = run_rounds(last.network, exact, "sweep")
            self.error = float(np.abs(best.network.weights - last.network.weights).max(initial=0))
            if last.objective - best.objective > last.gap + _ROUNDING * last.objective:
                self.problems.append("the objective is further from the optimum than the gap says")
        arrived = error is None and (
            run.converged or run.at_rest or run.settings.rounds is not None
        )
        blocked = any(_blocks(fault, observer.options.pace) for fault in schedule.active.values())
        if not (arrived or blocked or observer.plan is None):
            self.problems.append(f"the swarm had a way forward, and yet: {error or 'no optimum'}")
        return "fail" if self.problems else "pass" if arrived else "stalled"


def _blocks(fault: Fault, pace: float) -> bool:
    """Whether edges keep lapsing under a fault, so that the swarm cannot come to rest."""
    match fault.kind:
        case "drop" | "loss" | "corrupt":
            return fault.rate**SILENCE > _RARE
        case "burst":
            return fault.rate * (1 - 1 / fault.length) ** SILENCE > _RARE or fault.rate > 0.5
        case "delay" | "reorder":
            return 2 * (fault.delay + fault.jitter) > (ROUND_TRIP - 2) * pace
        case kind:
            return kind in ("partition", "slow", "bandwidth", "motion", "trace")
