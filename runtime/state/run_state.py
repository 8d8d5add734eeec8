"""All that must outlive a coordinator: the problem, the last committed round, the history.

The coordinator writes here, and its driver saves the news to the journal before it sends
anything. So no agent ever learns of a round or an epoch that a crash could take back.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field, replace

from ...core.circuit.result import Event, Result, Round
from ...core.circuit.rules import OptimizerSettings
from ...core.errors import listing
from ...core.network.model import Edge, Network
from ...protocol.effects import Traffic
from ...protocol.messages import COORDINATOR, Edit, Message, Stamp
from .topology import Topology

# A run of days keeps its first rounds, where it converged, and its latest rounds and events.
FIRST_KEPT = 1_000
LAST_KEPT = 10_000


@dataclass(frozen=True, slots=True)
class Committed(Round):
    """A round that every agent has finished. It never changes."""

    epoch: int
    method: str
    converged: bool
    network: Network = field(repr=False)
    """The network with this round's weights."""

    @property
    def weights(self) -> list[Edge]:
        """`(a, b, weight)` for each adaptable edge."""
        return self.network.edges

    @property
    def figures(self) -> Round:
        return Round(self.round, self.h2_squared, self.objective, self.gap)


@dataclass(frozen=True)
class Begun:
    """An injected fault that has started."""

    ends: float | None
    """On the run's clock."""
    over: bool = False
    undo: tuple[Edit, Topology] | None = None
    """For a passing change: the edit, and the topology that it was made to."""


@dataclass(kw_only=True)
class RunState:
    run: str
    start: Network
    settings: OptimizerSettings
    topology: Topology
    """With the weights that it had at `origin`."""
    origin: int = 0
    """The first round of this topology, where t restarts at 1."""
    epoch: int = 0
    time: float = 0.0
    committed: Committed | None = None
    agents: int = 0
    traffic: Traffic = field(default_factory=Traffic)
    faults: dict[str, Begun] = field(default_factory=dict)
    requests: deque[str] = field(default_factory=lambda: deque(maxlen=256))
    """The latest change requests that were granted."""
    events: deque[Event] = field(default_factory=lambda: deque(maxlen=LAST_KEPT))
    at_rest: bool = False
    """Whether a gossiping swarm has come as near to the optimum as its shared slots allow."""
    moving: bool = False
    """Whether an injected motion is in force."""
    _outage_began: float | None = None
    _first: list[Round] = field(default_factory=list)
    _last: deque[Round] = field(default_factory=lambda: deque(maxlen=LAST_KEPT))
    _news: list[Committed | Event] = field(default_factory=list)

    @classmethod
    def new(cls, run: str, network: Network, settings: OptimizerSettings) -> RunState:
        return cls(run=run, start=network, settings=settings, topology=Topology.of(network))

    @property
    def round(self) -> int:
        """The last committed round, or -1."""
        return self.committed.round if self.committed else -1

    @property
    def current(self) -> Committed | None:
        """The last committed round, unless the network has changed since."""
        return self.committed if self.round >= self.origin else None

    @property
    def finished(self) -> bool:
        last = self.current
        return last is not None and (
            self.at_rest
            or self.settings.finished(last.round - self.origin, last.objective, last.gap)
        )

    @property
    def converged(self) -> bool:
        return self.current is not None and self.current.converged

    @property
    def last_round(self) -> int:
        """The round at which the run stops, if it has not converged before."""
        settings = self.settings
        return self.origin + (settings.max_rounds if settings.rounds is None else settings.rounds)

    @property
    def will_undo(self) -> bool:
        """Whether motion or a passing change is in force, so that the network is not yet final."""
        return self.moving or any(b.undo and b.ends is not None for b in self.faults.values())

    @property
    def in_outage(self) -> bool:
        return self._outage_began is not None

    @property
    def history(self) -> tuple[Round, ...]:
        return (*self._first, *self._last)

    def stamp(self, number: int | None = None) -> Stamp:
        """The coordinator's stamp for a round: the last committed, unless one is given."""
        return self.run, self.epoch, self.round if number is None else number, COORDINATOR

    def is_current(self, message: Message) -> bool:
        return message.epoch == self.epoch and message.run == self.run

    def latest_topology(self) -> Topology:
        """The topology with the last committed weights."""
        last = self.current
        return self.topology.with_weights_of(last.network) if last else self.topology

    def use_settings(self, settings: OptimizerSettings) -> None:
        """Go on under another stopping rule, by which the last round is judged anew."""
        self.settings = settings
        if last := self.committed:
            self.committed = replace(last, converged=settings.converged(last.objective, last.gap))

    def change(self, topology: Topology, cause: str) -> None:
        before, self.topology, self.origin = {*self.topology.parked}, topology, self.round + 1
        self.note("change", f"The network changed: {cause}.")
        if parked := [name for name in topology.parked if name not in before]:
            self.note("parked", f"Cut off from every leader, and parked: {listing(parked)}.")
        active = topology.network.followers if topology.network else ()
        if linked := [name for name in active if name in before]:
            self.note("unparked", f"Linked to a leader again: {listing(linked)}.")

    def forget_passing_changes(self) -> None:
        """For a restart from the first network, after which there is nothing to take back."""
        self.faults |= {key: Begun(None, over=True) for key, b in self.faults.items() if b.undo}

    def commit(self, committed: Committed) -> None:
        self.committed = committed
        self.remember(committed.figures)
        self._news.append(committed)

    def remember(self, figures: Round) -> None:
        (self._first if figures.round < FIRST_KEPT else self._last).append(figures)

    def note(self, kind: str, text: str, duration: float = 0.0) -> None:
        """Record an event. Whatever else changes here comes with an event or a commit."""
        event = Event(self.time, self.round, kind, text, duration)
        self.events.append(event)
        self._news.append(event)

    def note_outage(self, ago: float) -> None:
        """The swarm has been disturbed for so many seconds, unless it was so before."""
        if self._outage_began is None:
            self._outage_began = self.time - ago

    def note_recovery(self) -> None:
        if self._outage_began is not None:
            took, self._outage_began = self.time - self._outage_began, None
            self.note("recovered", f"Recovered after {took:.2f} s.", took)

    def note_resumption(self, downtime: float) -> None:
        self._outage_began, self.time = self.time, self.time + downtime
        self.note("resumed", f"The coordinator resumes after round {self.round}.")

    def take_news(self) -> list[Committed | Event]:
        news, self._news = self._news, []
        return news

    def result(self) -> Result | None:
        """The run as far as it is committed, or None before its first round."""
        if self.committed is None:
            return None
        return Result(
            network=self.committed.network,
            start=self.start,
            method=self.committed.method,
            settings=self.settings,
            converged=self.committed.converged,
            history=self.history,
            agents=self.agents,
            messages=self.traffic.sent,
            resends=self.traffic.resent,
            rejected=self.traffic.rejected,
            events=tuple(self.events),
        )
