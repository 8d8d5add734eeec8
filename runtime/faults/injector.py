"""Carries out the schedule, on the coordinator's behalf."""

import math
from collections.abc import Callable
from dataclasses import replace

from msgspec import structs

from ...core.errors import InputError
from ...protocol.effects import Crash, Send
from ...protocol.messages import COORDINATOR, Faults, Strike
from ..coordinator.members import Member
from ..coordinator.membership import Crew
from ..state.run_state import Begun, RunState
from ..state.topology import Topology, describe
from .model import Fault, FaultPlan
from .schedule import Schedule


class Injector:
    def __init__(
        self,
        plan: FaultPlan,
        run_state: RunState,
        crew: Crew,
        outputs: list[object],
        adopt: Callable[[Topology, str], None],
    ) -> None:
        self.schedule = Schedule(plan, run_state)
        self.crashed = False
        self._run_state, self._crew, self._outputs, self._adopt = run_state, crew, outputs, adopt
        self._calm = False
        self._stale = True
        """Whether the processes have yet to be told of the message faults in force."""

    def deadline(self, now: float) -> float:
        if not (self.schedule.used and self._run_state.epoch):
            return math.inf
        return now + self.schedule.next_time - self._run_state.time + 1e-9  # past any rounding

    def advance(self, now: float) -> None:
        """End and start the faults that are due. None starts before the run does."""
        if not (self.schedule.used and self._run_state.epoch):
            return
        for ended, begun in self.schedule.end_due():
            self._end(ended, begun)
        for key, fault in self.schedule.start_due():
            self._start(key, fault, now)
        if self._stale:
            self._brief_all()

    def brief(self, member: Member) -> None:
        """Tell an agent which message faults to suffer."""
        if self.schedule.used:
            self._outputs.append(Send(member.route, self._orders(member.name)))

    def calm(self) -> None:
        """Lift the message faults, so that the end of the run reaches everyone."""
        if self.schedule.used:
            self._calm = True
            self._brief_all()
            for route in (route for route, dead in self._crew.roster.former.items() if not dead):
                self._outputs.append(Send(route, self._orders("")))
        for fault in self.schedule.pending.values():
            advice = "Start it earlier, or use --rounds, --pace or --follow."
            self._run_state.note("unused", f"The run ended before the fault `{fault}`. {advice}")

    def _brief_all(self) -> None:
        self._stale = False
        self._outputs.append(self._orders(COORDINATOR))
        for member in self._crew.roster.members.values():
            self.brief(member)

    def _orders(self, receiver: str) -> Faults:
        orders = self.schedule.orders(receiver, self._crew.seats)
        return structs.replace(orders, faults=()) if self._calm else orders

    def _start(self, key: str, fault: Fault, now: float) -> None:
        if fault.edit is not None:
            self._change(key, fault)
            return
        self._run_state.note("fault", f"Fault: {fault}.")
        if fault.kind == "crash":
            self.crashed = True
            self._outputs.append(Crash(fault.duration or 0.0))
        elif fault.kind == "kill" or fault.kind == "pause":
            for name in fault.receivers or ():
                if fault.kind == "kill" and fault.duration is not None:
                    self._crew.hold_down(name, now + fault.duration)
                if member := self._crew.roster.seated.get(name):
                    strike = Strike(*self._run_state.stamp(), fault.kind, fault.duration)
                    self._outputs.append(Send(member.route, strike))
        else:
            self._stale = True
            return
        self.schedule.settle(key)

    def _change(self, key: str, fault: Fault) -> None:
        assert fault.edit is not None
        before = self._run_state.latest_topology()
        try:
            self._adopt(before.edited(fault.edit), str(fault))
        except InputError as error:
            self._run_state.note("refused", f"The change `{fault}` was not made. {error}")
            self.schedule.settle(key)
            return
        self._run_state.faults[key] = replace(
            self._run_state.faults[key], undo=(fault.edit, before)
        )
        self._stale = True  # there may be a new seat, which a partition must know of

    def _end(self, fault: Fault | None, begun: Begun) -> None:
        self._stale = True
        if begun.undo is not None:
            edit, before = begun.undo
            try:
                undone = self._run_state.latest_topology().undoing(edit, before)
                self._adopt(undone, f"{describe(edit)} was taken back")
            except InputError as error:
                self._run_state.note("refused", f"`{describe(edit)}` was not taken back. {error}")
        elif fault is not None:
            self._run_state.note("healed", f"Over: {fault}.")
