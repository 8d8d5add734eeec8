"""Carries out a fault plan. It wraps the coordinator, and uses only its public methods."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, Protocol, TypeAlias

from msgspec import structs

from ...core.errors import InputError
from ...protocol.effects import Crash, Effect, Intervention, Machine, Send
from ...protocol.messages import COORDINATOR, Faults, Heartbeat, Message, Strike
from ..state.run_state import Begun, RunState
from ..state.topology import Topology, describe
from .model import Fault, FaultPlan
from .schedule import Schedule

InjectorEffect: TypeAlias = Crash | Faults
"""`Faults` are the message faults that the coordinator's own process is to suffer."""


class Target(Machine[Effect], Protocol[Effect]):
    """What the injector needs of a `Supervisor`, where each member is described."""

    run_state: RunState
    spared: bool

    @property
    def ended(self) -> bool: ...
    @property
    def roles(self) -> list[str]: ...
    def routes(self) -> dict[str, str]: ...
    def sender_of(self, beat: Heartbeat) -> str | None: ...
    def hold_down(self, role: str, until: float) -> None: ...
    def adopt(self, topology: Topology, cause: str) -> None: ...
    def take_effects(self) -> Sequence[Send | Effect]: ...
    def advance(self, now: float, intervene: Intervention = ...) -> Sequence[Send | Effect]: ...


class Injector(Generic[Effect]):
    def __init__(self, target: Target[Effect], plan: FaultPlan) -> None:
        self.name, self.traffic = target.name, target.traffic
        self.schedule = Schedule(plan, target.run_state, routed=not target.spared)
        self._target, self._run = target, target.run_state
        self._effects: list[Send | Effect | InjectorEffect] = []
        self._now, self._crashed, self._lifted = 0.0, False, False
        self._stale = True
        """Whether the processes have yet to be told of the message faults in force."""

    @property
    def deadline(self) -> float:
        if self._effects:
            return self._now
        if self._target.ended or not (self.schedule.used and self._run.epoch):
            return self._target.deadline
        due = self._now + self.schedule.next_time - self._run.time + 1e-9  # past any rounding
        return min(self._target.deadline, due)

    def receive(self, origin: str, message: Message, now: float) -> None:
        self._effects += self._target.take_effects()
        self._target.receive(origin, message, now)
        if not (self.schedule.used and isinstance(message, Heartbeat)):
            return
        if name := self._target.sender_of(message):
            self._effects.append(Send(origin, self._orders(name)))  # ahead of the answer

    def other_version(self, origin: str, version: int) -> None:
        self._target.other_version(origin, version)

    def advance(self, now: float) -> list[Send | Effect | InjectorEffect]:
        self._now = now
        last = self._target.advance(now, self._inject)
        if self._target.ended and not self._lifted:
            self._lift_all()
        effects, self._effects = self._effects, []
        return [*effects, *last]

    def _inject(self) -> float | None:
        """End and start the faults that are due. None starts before the run does."""
        if not (self.schedule.used and self._run.epoch):
            return math.inf
        self._effects += self._target.take_effects()
        for ended, begun in self.schedule.end_due():
            self._end(ended, begun)
        for key, fault in self.schedule.start_due():
            self._start(key, fault)
        self._advance_scenes()
        if self._stale:
            self._tell_all()
        return None if self._crashed else self.schedule.next_round

    def _advance_scenes(self) -> None:
        motion = self.schedule.motion
        self._run.moving = motion is not None
        for scene in self.schedule.scenes:
            if not scene.advance(self._run.time):
                continue
            self._stale |= scene.loses_packets
            if scene is motion and (moved := motion.relink(self._run.latest_topology())):
                try:
                    self._target.adopt(*moved)
                except InputError as error:
                    self._run.note("refused", f"The edges did not follow the motion. {error}")

    def _lift_all(self) -> None:
        """Lift the message faults, so that the end of the run reaches everyone."""
        self._lifted = True
        if self.schedule.used:
            self._tell_all()
        for fault in self.schedule.pending.values():
            advice = "Start it earlier, or use --rounds, --pace or --follow."
            self._run.note("unused", f"The run ended before the fault `{fault}`. {advice}")

    def _tell_all(self) -> None:
        self._stale = False
        if not self._target.spared:
            self._effects.append(self._orders(COORDINATOR))
        for route, name in self._target.routes().items():
            if name or self._lifted:
                self._effects.append(Send(route, self._orders(name)))

    def _orders(self, receiver: str) -> Faults:
        orders = self.schedule.orders(receiver, self._target.roles)
        return structs.replace(orders, faults=()) if self._target.ended else orders

    def _start(self, key: str, fault: Fault) -> None:
        if fault.edit is not None:
            self._change(key, fault)
            return
        self._run.note("fault", f"Fault: {fault}.")
        if fault.kind == "crash":
            self._crashed = True
            self._effects.append(Crash(fault.duration or 0.0))
        elif fault.kind == "kill" or fault.kind == "pause":
            routes = {name: route for route, name in self._target.routes().items()}
            for name in fault.receivers or ():
                if fault.kind == "kill" and fault.duration is not None:
                    self._target.hold_down(name, self._now + fault.duration)
                if name in routes:
                    if fault.silent:
                        self.schedule.unseen_deaths.add(routes[name])
                    strike = Strike(*self._run.stamp(), fault.kind, fault.duration)
                    self._effects.append(Send(routes[name], strike))
        else:
            self._stale = True
            return
        self.schedule.finish(key)

    def _change(self, key: str, fault: Fault) -> None:
        assert fault.edit is not None
        before = self._run.latest_topology()
        try:
            self._target.adopt(before.edited(fault.edit), str(fault))
        except InputError as error:
            self._run.note("refused", f"The change `{fault}` was not made. {error}")
            self.schedule.finish(key)
            return
        undo = fault.edit, before.around(fault.edit)  # small, since each save stores it
        self._run.faults[key] = replace(self._run.faults[key], undo=undo)
        self._stale = True  # there may be a new role, which a partition must know of

    def _end(self, fault: Fault | None, begun: Begun) -> None:
        self._stale = True
        if begun.undo is not None:
            edit, before = begun.undo
            try:
                undone = self._run.latest_topology().undoing(edit, before)
                self._target.adopt(undone, f"{describe(edit)} was taken back")
            except InputError as error:
                self._run.note("refused", f"`{describe(edit)}` was not taken back. {error}")
        elif fault is not None:
            self._run.note("healed", f"Over: {fault}.")
