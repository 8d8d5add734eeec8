"""One plan, on one set of agents: their shares, and their reports until a round is whole."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core.circuit.rules import OptimizerSettings
from ...core.circuit.tree.decomposition import Tree
from ...core.errors import RunError
from ...core.network.model import Floats, Network
from ...protocol.messages import WINDOW, Failure, Report, Samples, Share
from ..plan.placement import make_shares
from ..plan.round import Plan, TreeSignals
from ..state.run_state import Committed
from .members import Member

_LEAST_PATIENCE = 0.03
_ANNOUNCE_WITHIN = 0.25
"""Commits are announced a few at a time, and at most this late."""


@dataclass
class _Tally:
    numbers: Floats
    missing: set[str]
    repaired: bool = False


@dataclass
class Inspection:
    """One tree's resistances, currents and voltages, as the agents computed them in a round."""

    round: int
    signals: TreeSignals
    values: dict[int, float] = field(default_factory=dict)

    @property
    def tree(self) -> Tree:
        return self.signals.tree

    @property
    def complete(self) -> bool:
        return len(self.values) == self.signals.end - self.signals.first

    def at(self, node: int) -> tuple[float, float, float]:
        """A tree node's resistance, current and voltage."""
        first = self.signals.first + 3 * node
        return self.values[first], self.values[first + 1], self.values[first + 2]

    def add(self, samples: Samples) -> None:
        if samples.round == self.round:
            for signal, value in zip(samples.signals, samples.numbers, strict=False):
                if self.signals.first <= signal < self.signals.end:
                    self.values[signal] = value


class Epoch:
    """Starts from the weights of round `first`, which may be committed already."""

    def __init__(
        self,
        *,
        number: int,
        first: int,
        network: Network,
        settings: OptimizerSettings,
        plan: Plan,
        step_seats: list[str],
        hosts: Mapping[str, Member],
    ) -> None:
        self.number, self.first, self.plan = number, first, plan
        self.done = self.horizon = first - 1
        """The last round that is whole, and the last that agents may compute."""
        self.layout = layout_of(hosts)
        self.hosts = {member.route: member.name for member in hosts.values()}
        self.unlinked = set(self.hosts)
        self.addresses = {member.name: member.heartbeat.address for member in hosts.values()}
        weights = settings.clip(network.weights).tolist()
        names = {seat: member.name for seat, member in hosts.items()}
        shares = make_shares(plan, [names[seat] for seat in step_seats], self.addresses, weights)
        self._shares = {route: shares[name] for route, name in self.hosts.items()}
        self._places = {route: np.array(s.reported, np.intp) for route, s in self._shares.items()}
        self._network, self._settings = network, settings
        self._tallies: dict[int, _Tally] = {}
        self._round_time = 1e-3 * len(self.hosts) + 1e-5 * len(plan.steps)  # a first guess
        self._round_began = math.inf
        self._failures: dict[int, str] = {}
        self._announced, self._announced_at = (self.done, self.horizon), -math.inf

    def share(self, route: str) -> Share:
        return self._shares.get(route, Share())

    def is_linked(self, route: str) -> bool:
        return route in self.hosts and route not in self.unlinked

    @property
    def resend_timeout(self) -> float:
        """How long an agent should go without progress before it resends."""
        return max(_LEAST_PATIENCE, 3 * self._round_time)

    def release(self, horizon: int, now: float) -> None:
        if self.horizon <= self.done < horizon:
            self._round_began = now
        self.horizon = horizon

    @property
    def announce_at(self) -> float:
        """When the agents should be told `done` and `horizon`: at once, if they wait for it."""
        done, horizon = self._announced
        if (done, horizon) == (self.done, self.horizon):
            return math.inf
        needed = self.done >= min(horizon, self.horizon) or self.done - done >= WINDOW // 2
        return self._announced_at + (0 if needed else _ANNOUNCE_WITHIN)

    def announced(self, now: float) -> None:
        self._announced, self._announced_at = (self.done, self.horizon), now

    def record_failure(self, failure: Failure) -> None:
        """It counts only once its round is the next: the run may well end before that."""
        if self.done < failure.round <= self.done + WINDOW:
            self._failures[failure.round] = failure.reason

    def record(self, route: str, report: Report) -> bool:
        """Take a host's report. False if it does not fit its share."""
        places = self._places[route]
        if len(places) != len(report.numbers):
            return False
        if self.done < report.round <= self.done + WINDOW:
            if report.round not in self._tallies:
                self._tallies[report.round] = _Tally(np.empty(self.plan.reported), set(self.hosts))
            tally = self._tallies[report.round]
            if route in tally.missing:
                tally.missing.remove(route)
                tally.numbers[places] = report.numbers
                tally.repaired |= report.repaired
        return True

    def unreported(self) -> Iterator[str]:
        """The agents that the next round waits for."""
        tally = self._tallies.get(self.done + 1)
        return (name for route, name in self.hosts.items() if not tally or route in tally.missing)

    def take_round(self, now: float) -> Committed | None:
        """The next round, once it is whole. RunError if it never can be."""
        if self.done >= self.horizon:
            return None
        if self.done + 1 in self._failures:
            raise _beyond_range(self.done + 1, self._failures[self.done + 1])
        tally = self._tallies.get(self.done + 1)
        if tally is None or tally.missing:
            return None
        self.done += 1
        del self._tallies[self.done]
        if not tally.repaired:  # Karn's rule: else losses would lengthen the wait for a resend
            self._round_time += (now - self._round_began - self._round_time) / 4
        self._round_began = now
        return assemble(
            self.done, self.number, tally.numbers, self.plan, self._network, self._settings
        )


def assemble(
    number: int,
    epoch: int,
    reported: Floats,
    plan: Plan,
    network: Network,
    settings: OptimizerSettings,
) -> Committed:
    """A round from its reported signals. `fsum` rounds once, so no order can change a sum."""
    edges = plan.edges
    weights, drops, terms = reported[:edges], reported[edges : 2 * edges], reported[2 * edges :]
    try:
        with np.errstate(over="raise", invalid="raise"):
            h2_squared = math.fsum(terms.tolist())
            objective = h2_squared + settings.cost(math.fsum((weights * weights).tolist()))
            gap = max(0.0, math.fsum(settings.gap_term(weights, drops).tolist()))
        if not (math.isfinite(objective + gap) and np.isfinite(drops).all() and h2_squared > 0):
            raise OverflowError
        network = network.with_weights(weights)
    except (ArithmeticError, ValueError):
        raise _beyond_range(number, "a number left the range of floating point") from None
    converged = settings.converged(objective, gap)
    return Committed(number, h2_squared, objective, gap, epoch, plan.method, converged, network)


def layout_of(hosts: Mapping[str, Member]) -> dict[str, tuple[str, str, str]]:
    """What must stay the same for an epoch to go on."""
    return {seat: (m.route, m.name, m.heartbeat.address) for seat, m in hosts.items()}


def _beyond_range(number: int, cause: str) -> RunError:
    return RunError(
        f"Round {number} cannot be computed: {cause.rstrip('.')}. Bring the weights and "
        "--penalty nearer to 1, or use --rule monotone."
    )
