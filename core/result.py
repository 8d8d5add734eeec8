"""What an optimisation leaves behind, in one process or in a swarm."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .circuit.rules import OptimizerSettings
from .network.model import Edge, Network

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, slots=True)
class Round:
    """The figures of one round's weights. Round 0 has the starting weights."""

    round: int
    h2_squared: float
    objective: float
    gap: float


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened to a swarm: a fault, a loss, a recovery, a change."""

    time: float
    """Seconds since the run began, without the breaks between a stop and its resumption."""
    round: int
    kind: str
    text: str
    duration: float = 0.0
    """For a recovery: the seconds for which the swarm was disturbed."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The final weights with their figures, and the way there."""

    network: Network
    """The network with its final weights."""
    start: Network = field(repr=False)
    """The network as it was given."""
    method: str
    settings: OptimizerSettings = field(repr=False)
    converged: bool
    history: tuple[Round, ...] = field(repr=False)
    """The rounds in order; the last has the final weights. A long swarm run keeps both ends."""
    agents: int | None = None
    """The number of agents, or None in one process."""
    messages: int = 0
    resends: int = 0
    rejected: int = 0
    """Frames that were dropped on arrival, as damaged or not of this protocol."""
    events: tuple[Event, ...] = field(default=(), repr=False)

    @property
    def h2_squared(self) -> float:
        return self.history[-1].h2_squared

    @property
    def h2(self) -> float:
        return math.sqrt(self.h2_squared)

    @property
    def objective(self) -> float:
        return self.history[-1].objective

    @property
    def gap(self) -> float:
        """A proven bound on how far the objective is above its least value."""
        return self.history[-1].gap

    @property
    def rounds(self) -> int:
        return self.history[-1].round

    @property
    def penalty(self) -> float:
        return self.settings.penalty

    @property
    def followers(self) -> int:
        return len(self.network.followers)

    @property
    def edges(self) -> int:
        return len(self.network.weights)

    @property
    def weights(self) -> list[Edge]:
        """`(a, b, weight)` for each adaptable edge, in the order given."""
        return self.network.edges

    def to_networkx(self) -> nx.Graph[Any]:
        """The network with its final weights, as a networkx graph."""
        return self.network.to_networkx()
