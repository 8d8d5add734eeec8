"""When a round commits: once every agent of the epoch has reported it, and all before it have.

An epoch starts from the weights of round `first`. If that round is committed already it is
computed again, which gives the agents the next round's weights, and is not committed twice.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.errors import RunError
from ...core.network.model import Floats, Network
from ...protocol.messages import DOUBLES, Failure, Numbers, Report, Share
from ...protocol.timing import WINDOW, Window
from ..plan.round import Plan
from ..state.run_state import Committed, RunState

_LEAST_RESEND_TIMEOUT = 0.03
_ANNOUNCE_WITHIN = 0.25
"""Commits are announced a few at a time. Where robots steer by them, at most this late."""


@dataclass
class _Reports:
    numbers: Floats
    missing: set[str]
    repaired: bool = False


class Rounds:
    def __init__(
        self,
        run: RunState,
        network: Network,
        plan: Plan,
        shares: Mapping[str, Share],
        steered: bool,
    ) -> None:
        self.first = max(run.round, run.origin)
        self.window = self._announced = Window(self.first - 1, self.first - 1)
        self._run, self._network, self._plan = run, network, plan
        self._places = {route: plan.places(s.reported) for route, s in shares.items()}
        self._reports: dict[int, _Reports] = {}
        self._failures: dict[int, str] = {}
        self._round_time = 1e-3 * len(shares) + 1e-5 * plan.work(plan.steps)  # a first guess
        self._announce_within = _ANNOUNCE_WITHIN if steered else math.inf
        self._round_began, self._announced_at = math.inf, -math.inf

    @property
    def begun(self) -> bool:
        """Whether the agents have finished a round of this epoch."""
        return self.window.committed >= self.first

    def open(self, now: float, ahead: int = WINDOW, limit: float = math.inf) -> None:
        """Let the agents run so many rounds ahead, but past neither `limit` nor the run's end."""
        run, (committed, before) = self._run, self.window
        last = run.round if run.finished else min(committed + ahead, run.last_round, limit)
        self.window = Window(committed, max(int(last), self.first))
        if before <= committed < self.window.horizon:
            self._round_began = now

    def record(self, route: str, report: Report) -> bool:
        """Take an agent's report. False if it does not fit its share."""
        places, numbers = self._places[route], numbers_of(report.numbers)
        if len(places) != len(numbers):
            return False
        if self.window.expects_report(report.round):
            if (reports := self._reports.get(report.round)) is None:
                reports = _Reports(np.empty(self._plan.reported_numbers), set(self._places))
                self._reports[report.round] = reports
            if route in reports.missing:
                reports.missing.remove(route)
                reports.numbers[places] = numbers
                reports.repaired |= report.repaired
        return True

    def record_failure(self, failure: Failure) -> None:
        """It counts only once its round is the next: the run may well end before that."""
        if self.window.expects_report(failure.round):
            self._failures[failure.round] = failure.reason

    def unreported(self) -> list[str]:
        """The routes of the agents that the next round waits for."""
        reports = self._reports.get(self.window.committed + 1)
        return [route for route in self._places if not reports or route in reports.missing]

    def commit_next(self, now: float) -> bool:
        """Commit the next round if it is whole. RunError if it never can be."""
        run, number = self._run, self.window.committed + 1
        if number not in self.window.rounds:
            return False
        if number in self._failures:
            raise _beyond_range(number, self._failures[number])
        if (reports := self._reports.get(number)) is None or reports.missing:
            return False
        del self._reports[number]
        self.window = Window(number, self.window.horizon)
        if not reports.repaired:  # as in TCP (Karn's rule), or losses would lengthen the time-out
            took = now - self._round_began  # a slow round counts at once, a quick one by degrees
            self._round_time = max(took, self._round_time + (took - self._round_time) / 4)
        self._round_began = now
        if number > run.round:
            run.commit(assemble(number, reports.numbers, self._plan, self._network, run))
        return True

    def note_round_trip(self, seconds: float) -> None:
        """An agent took so long to answer its share. No round will be quicker."""
        self._round_time = max(self._round_time, seconds)

    @property
    def resend_timeout(self) -> float:
        return max(_LEAST_RESEND_TIMEOUT, 3 * self._round_time)

    @property
    def announce_at(self) -> float:
        """When the agents should be told the window: at once, if they wait for it."""
        if self.window == self._announced:
            return math.inf
        awaited = self.window.is_awaited_by(self._announced)
        return self._announced_at + (0 if awaited else self._announce_within)

    def announced(self, now: float) -> None:
        self._announced, self._announced_at = self.window, now


def assemble(
    number: int, reported: Floats, plan: Plan, network: Network, run: RunState
) -> Committed:
    """A round from its reported signals."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            h2_squared, objective, gap = plan.figures(reported, run.settings)
        if not (math.isfinite(objective + gap) and np.isfinite(reported).all() and h2_squared > 0):
            raise OverflowError
        network = network.with_weights(reported[: plan.edges])
    except (ArithmeticError, ValueError):
        raise _beyond_range(number, "a number left the range of floating point") from None
    converged = run.settings.converged(objective, gap)
    return Committed(number, h2_squared, objective, gap, run.epoch, plan.method, converged, network)


def numbers_of(sent: Numbers) -> Floats | tuple[float, ...]:
    """Bytes that are no whole doubles give none."""
    if not isinstance(sent, bytes):
        return sent
    return () if len(sent) % 8 else np.frombuffer(sent, DOUBLES)


def _beyond_range(number: int, cause: str) -> RunError:
    return RunError(
        f"Round {number} cannot be computed: {cause.rstrip('.')}. Bring the weights and "
        "--penalty nearer to 1, or use --rule monotone."
    )
