"""What an optimisation leaves behind, in one process or in a swarm."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..network.model import Edge, Network
from ..network.networkx_graphs import set_weights
from .rules import OptimizerSettings

if TYPE_CHECKING:
    import networkx as nx

_SHOWN_EDGES = 10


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
        """The network with its final weights, as a networkx graph that keeps the roles."""
        return self.network.to_networkx()

    def apply_to(self, graph: nx.Graph[Any], *, weight: str = "weight") -> nx.Graph[Any]:
        """Write the final weights into the networkx graph that the network came from; return it.

        Its nodes may be integers, tuples or anything else: they are matched by their text. The
        attribute `weight` is set on each edge of the network, those to leaders too.

        Raises:
            InputError: if the graph lacks one of these edges. It is then left as it was.
        """
        links = [(a, b, w) for a, b, w in self.network.leader_links if b is not None]
        set_weights(graph, self.weights + links, weight)
        return graph

    def _repr_html_(self) -> str:
        """What a notebook shows: the figures, and the first few weights."""
        figures = {
            "H2": f"{self.h2:.6g}",
            "H2²": f"{self.history[0].h2_squared:.6g} → {self.h2_squared:.6g}",
            "objective": f"{self.history[0].objective:.6g} → {self.objective:.6g}",
            "gap": f"{self.gap:.2g}",
            "rounds": f"{self.rounds:,}, {'converged' if self.converged else 'not converged'}",
            "method": self.method,
            "followers": f"{self.followers:,}",
            "edges": f"{self.edges:,}",
        }
        rows = list(figures.items())
        names, shown = self.network.followers, slice(_SHOWN_EDGES)
        for (a, b), weight in zip(
            self.network.ends[shown], self.network.weights[shown], strict=True
        ):
            rows.append((f"weight {names[a]} – {names[b]}", f"{weight:.6g}"))
        if self.edges > _SHOWN_EDGES:
            rows.append(("…", f"{self.edges - _SHOWN_EDGES:,} more in .weights"))
        cells = (f"<tr><th>{html.escape(k)}</th><td>{html.escape(v)}</td></tr>" for k, v in rows)
        return f"<table>{''.join(cells)}</table>"
