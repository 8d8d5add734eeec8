"""Control quality: how far the weights in use lie above each moment's optimum.

The weights in use are the last committed ones. When the network changes, the edges that survive
keep theirs and the new ones have their first, until the next commit.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...core.circuit.optimize import run_rounds
from ...core.circuit.rules import OptimizerSettings
from ...core.network.formats.document import to_document
from ...core.network.model import Network
from ..state.run_state import RunState

NEAR = 0.01
_TOL = 1e-7
"""Each optimum is proven to within this fraction."""
_MOST_REMEMBERED = 20_000


class Moment(NamedTuple):
    """It lasts until the next one. While no noisy follower reaches a leader it has no figures."""

    time: float
    edges: int
    objective: float | None
    optimum: float | None
    excess: float | None
    """objective / optimum - 1"""


@dataclass(frozen=True)
class Quality:
    time_to_1pct: float | None
    excess_mean: float | None
    excess_max: float | None

    @classmethod
    def of(cls, series: Sequence[Moment], end: float) -> "Quality":
        """The mean is over time, from the first moment to `end`."""
        ends = [*(moment.time for moment in series[1:]), end]
        spans = [
            (moment.time, until - moment.time, moment.excess)
            for moment, until in zip(series, ends, strict=False)
            if moment.excess is not None
        ]
        total = math.fsum(length for _, length, _ in spans)
        return cls(
            next((time for time, _, excess in spans if excess <= NEAR), None),
            math.fsum(length * excess for _, length, excess in spans) / total if total else None,
            max((excess for *_, excess in spans), default=None),
        )


class Recorder:
    """Notes what is in use as a run goes, and leaves all computing for afterwards."""

    def __init__(self, network: Network, settings: OptimizerSettings) -> None:
        self._settings = replace(settings, rule="monotone", tol=_TOL, max_rounds=5_000, rounds=None)
        self._notes: list[tuple[float, Network | None, float | None]] = [(0.0, network, None)]
        """A time, the network as it was at its last change, and any objective committed since."""

    def note(self, run: RunState) -> None:
        state = run.topology.network, run.current.objective if run.current else None
        if state != self._notes[-1][1:]:
            if run.time == self._notes[-1][0]:
                self._notes.pop()
            self._notes.append((run.time, *state))

    def series(self) -> Iterator[Moment]:
        last, first, optimum = None, math.nan, math.nan
        for time, network, objective in self._notes:
            if network is None:
                yield Moment(time, 0, None, None, None)
                continue
            if network is not last:
                last, optimum = network, _optimum(network, self._settings)
                first = run_rounds(network, replace(self._settings, rounds=0), "sweep").objective
            in_use = first if objective is None else objective
            yield Moment(time, len(network.weights), in_use, optimum, max(0, in_use / optimum - 1))


_optima: dict[tuple[str, OptimizerSettings], float] = {}


def _optimum(network: Network, settings: OptimizerSettings) -> float:
    """From equal weights, so that it is the same for each run that meets this network."""
    plain = network.with_weights([1.0] * len(network.weights))
    key = json.dumps(to_document(plain) | {"positions": None}), settings
    if key not in _optima:
        if len(_optima) >= _MOST_REMEMBERED:
            _optima.clear()
        _optima[key] = run_rounds(plain, settings, "sweep").objective
    return _optima[key]
