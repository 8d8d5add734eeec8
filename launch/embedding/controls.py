"""What a program can ask of a running swarm, whether it owns it or only reaches it."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ...core.circuit.result import Event
from ...core.network.formats.document import from_document
from ...protocol import messages as m
from ...runtime.state.run_state import Committed


@dataclass(frozen=True, kw_only=True)
class Status:
    """A swarm at one moment."""

    phase: m.Phase
    waiting_for: str | None
    method: str
    epoch: int
    round: int
    """The last committed round, or -1."""
    converged: bool
    """Whether the network as it is now has converged."""
    agents: Mapping[str, m.Health]
    addresses: Mapping[str, str]
    parked: tuple[str, ...]
    events: tuple[Event, ...] = field(repr=False)
    """The latest few."""
    messages: int
    resends: int
    rejected: int
    committed: Committed | None

    @classmethod
    def _of(cls, message: m.Status) -> Status:
        return cls(
            phase=message.phase,
            waiting_for=message.waiting_for,
            method=message.method,
            epoch=message.epoch,
            round=message.round,
            converged=message.converged,
            agents={agent.name: agent.health for agent in message.agents},
            addresses={agent.name: agent.address for agent in message.agents if agent.address},
            parked=message.parked,
            events=tuple(
                Event(e.time, e.round, e.kind, e.text, e.duration) for e in message.events
            ),
            messages=message.messages,
            resends=message.resends,
            rejected=message.rejected,
            committed=committed_in(message),
        )


def committed_in(status: m.Status) -> Committed | None:
    if (last := status.committed) is None:
        return None
    network = from_document(json.loads(last.network))
    figures = last.h2_squared, last.objective, last.gap
    return Committed(status.round, *figures, last.epoch, last.method, last.converged, network)


class Controls(ABC):
    """Each change keeps the surviving weights, restarts t at 1, and returns the number of the
    new network's first round. One that does not fit the network raises `InputError`."""

    @abstractmethod
    async def _ask_status(self) -> m.Status: ...

    @abstractmethod
    async def _edit(self, edit: m.Edit) -> int: ...

    async def status(self) -> Status:
        return Status._of(await self._ask_status())

    async def add_edge(self, a: object, b: object, weight: float = 1.0) -> int:
        return await self._change("add-edge", [a, b], weight)

    async def remove_edge(self, a: object, b: object) -> int:
        """Parallel edges between the two all go."""
        return await self._change("remove-edge", [a, b])

    async def add_follower(
        self, name: object, neighbours: Iterable[object] = (), weight: float = 1.0
    ) -> int:
        """With no neighbours it is parked until it is linked."""
        others = [neighbours] if isinstance(neighbours, str) else neighbours
        return await self._change("add-follower", [name, *others], weight)

    async def remove_follower(self, name: object) -> int:
        return await self._change("remove-follower", [name])

    async def add_leader_link(
        self, follower: object, leader: object = None, weight: float = 1.0
    ) -> int:
        """Without a leader's name, the follower becomes an input."""
        names = [follower] if leader is None else [follower, leader]
        return await self._change("add-leader-link", names, weight)

    async def remove_leader_link(self, follower: object, leader: object = None) -> int:
        """Without a leader's name, all of the follower's links to leaders go."""
        names = [follower] if leader is None else [follower, leader]
        return await self._change("remove-leader-link", names)

    async def _change(self, action: m.Action, names: list[object], weight: float = 1.0) -> int:
        return await self._edit(m.Edit(action, tuple(map(str, names)), float(weight)))
