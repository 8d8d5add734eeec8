"""What a page is told each time that it asks: the swarm now, and the history that it lacks.

The server remembers nothing about a page. Each frame ends in a cursor, which the page sends back.
"""

from __future__ import annotations

import json
import math
import secrets
from bisect import bisect_right
from dataclasses import dataclass, fields
from itertools import islice, takewhile
from typing import Any

from ...core.circuit.result import Event
from ...protocol.effects import Traffic
from ...protocol.messages import Health
from ...runtime.faults.scenes import is_relinking
from ...runtime.transport.coordinator_service import CoordinatorService
from .arena import Arena, arena_of
from .drawing import Drawing, DrawingCache, link_weights
from .metrics import Meter, phase_of
from .orders import loss_rate
from .scenes import Scene, Story
from .trees import TreeView

_MOST_EVENTS = 500


@dataclass(frozen=True)
class Cursor:
    """How much a page has been told, and by which server."""

    server: str = ""
    drawing: int = -1
    scene: int = -1
    round: int = -1
    event_time: float = -math.inf
    """Of the last event. Events have no numbers, so those of that instant are told again."""

    @classmethod
    def parse(cls, text: str) -> Cursor:
        try:
            server, drawing, scene, round, event_time = text.split("_")
            return cls(server, int(drawing), int(scene), int(round), float(event_time))
        except ValueError:
            return cls()

    def __str__(self) -> str:
        return f"{self.server}_{self.drawing}_{self.scene}_{self.round}_{self.event_time!r}"


@dataclass(frozen=True, kw_only=True)
class State:
    phase: str
    waiting_for: str | None
    error: str | None
    converged: bool
    epoch: int
    method: str | None
    reason: str | None
    rule: str
    pace: float
    controls: bool
    trees: list[str]
    """The inputs that have one."""
    loss: float
    faults: list[str]
    """Those in force."""
    story: list[int]
    """The past rounds that can be replayed."""


@dataclass(frozen=True, kw_only=True)
class Frame:
    fresh: bool
    """Whether the page must forget what it was told before."""
    state: State
    agents: list[tuple[str, Health]]
    traffic: Traffic
    drawing: Drawing | None
    weights: list[float] | None
    """Like `drawing`, only if the page does not have them."""
    arena: Arena | None
    """While followers move."""
    scene_is_new: bool
    scene: Scene | None
    """Only if it is new, and a noisy follower reaches a leader."""
    rounds: list[tuple[int, float, float, float, float | None]]
    """The round, H2², the objective, the gap and the seconds that it took."""
    events: list[Event]
    tree: TreeView | None
    cursor: str


def to_json(record: Frame | Scene) -> str:
    return json.dumps(record, default=_members, separators=(",", ":"))


def _members(record: Any) -> dict[str, object]:
    """Unlike `asdict`, this does not copy every number on the way."""
    return {field.name: getattr(record, field.name) for field in fields(record)}


class FrameSource:
    """Takes frames of one coordinator's service."""

    def __init__(
        self, service: CoordinatorService, meter: Meter, story: Story, *, controls: bool
    ) -> None:
        self._service, self._meter, self._story, self._controls = service, meter, story, controls
        self._name = secrets.token_hex(4)
        self._drawings = DrawingCache()

    async def frame(self, seen: Cursor, tree: TreeView | None) -> Frame:
        serial, scene = await self._story.latest()
        coordinator = self._service.coordinator
        drawing = await self._drawings.drawing(coordinator)
        run_state = coordinator.run_state
        if fresh := seen.server != self._name:
            seen = Cursor()
        rounds = run_state.history if seen.round != run_state.round else ()
        rounds = rounds[bisect_right(rounds, seen.round, key=lambda figures: figures.round) :]
        recent = islice(reversed(run_state.events), _MOST_EVENTS)
        events = list(takewhile(lambda event: event.time >= seen.event_time, recent))[::-1]
        redrawn, weights = seen.drawing != drawing.serial, None
        if redrawn or rounds:
            weights = list(link_weights(run_state.latest_topology()).values())
        event_time = events[-1].time if events else seen.event_time
        motion = self._service.schedule.motion
        return Frame(
            fresh=fresh,
            state=self._state(),
            agents=[(agent.name, agent.health) for agent in coordinator.agents()],
            traffic=run_state.traffic,
            drawing=drawing if redrawn else None,
            weights=weights,
            arena=arena_of(motion, run_state.topology) if motion else None,
            scene_is_new=seen.scene != serial,
            scene=scene if seen.scene != serial else None,
            rounds=[
                (r.round, r.h2_squared, r.objective, r.gap, self._meter.seconds.get(r.round))
                for r in rounds
            ],
            events=[event for event in events if not is_relinking(event)],
            tree=tree,
            cursor=str(Cursor(self._name, drawing.serial, serial, run_state.round, event_time)),
        )

    def _state(self) -> State:
        coordinator, phase = self._service.coordinator, phase_of(self._service)
        run_state, plan, schedule = coordinator.run_state, coordinator.plan, self._service.schedule
        is_waiting = phase == "waiting" or plan is None
        return State(
            phase=phase,
            waiting_for=coordinator.waiting_for if is_waiting else None,
            error=str(coordinator.error) if coordinator.error else None,
            converged=run_state.converged,
            epoch=run_state.epoch,
            method=plan.method if plan else None,
            reason=plan.reason if plan else None,
            rule=run_state.settings.rule,
            pace=coordinator.options.pace,
            controls=self._controls,
            trees=list(plan.trees) if plan else [],
            loss=loss_rate(schedule),
            faults=[str(fault) for fault in schedule.active.values()],
            story=[] if schedule.motion else self._story.rounds,
        )
