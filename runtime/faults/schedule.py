"""When each injected fault starts and ends, and what each process must do to its messages.

What has begun is kept in the run state, so that a resumed coordinator repeats no fault.
"""

import hashlib
import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from ...protocol.messages import COORDINATOR, Faults, MessageFault
from ..state.run_state import Begun, RunState
from .model import Fault, FaultPlan


class Schedule:
    def __init__(self, plan: FaultPlan, run_state: RunState) -> None:
        self.faults = {_key(number, fault): fault for number, fault in enumerate(plan.faults)}
        self._planned = set(self.faults)
        self.used = bool(self.faults or run_state.faults)
        """Whether agents may be holding message faults of ours."""
        self._seed, self._run_state, self._added = plan.seed, run_state, 0
        for key in [key for key in run_state.faults if key not in self.faults]:
            self.lift(key)  # of another plan, or added to a coordinator that is gone

    def add(self, fault: Fault) -> str:
        """Start a fault that is in no plan. The key that it returns can `lift` it."""
        self._added += 1
        self.faults[key := f"live-{self._run_state.epoch}-{self._added}"] = fault
        self.used = True
        return key

    def lift(self, key: str) -> None:
        if key in self._run_state.faults:
            self._run_state.faults[key] = replace(
                self._run_state.faults[key], ends=self._run_state.time
            )
        else:
            self.faults.pop(key, None)

    @property
    def pending(self) -> dict[str, Fault]:
        return {
            key: fault for key, fault in self.faults.items() if key not in self._run_state.faults
        }

    @property
    def active(self) -> dict[str, Fault]:
        begun = self._run_state.faults
        return {key: f for key, f in self.faults.items() if key in begun and not begun[key].over}

    def start_due(self) -> Iterator[tuple[str, Fault]]:
        run_state = self._run_state
        for key, fault in self.pending.items():
            if self._round_has_come(fault) and (fault.at_time or 0) <= run_state.time:
                run_state.faults[key] = Begun(_after(run_state.time, fault.duration))
                yield key, fault

    def end_due(self) -> Iterator[tuple[Fault | None, Begun]]:
        for key, begun in list(self._run_state.faults.items()):
            if begun.ends is not None and begun.ends <= self._run_state.time:
                fault = self.faults.get(key)
                self.settle(key)
                yield fault, begun

    def settle(self, key: str) -> None:
        """Be done with a fault. Only those of the plan need to be remembered."""
        if key in self._planned:
            self._run_state.faults[key] = Begun(None, over=True)
        else:
            self.faults.pop(key, None)
            del self._run_state.faults[key]

    def forget_changes(self) -> None:
        """The first network is back, so there is nothing to take back any more."""
        for key in [key for key, begun in self._run_state.faults.items() if begun.undo]:
            self.settle(key)

    @property
    def will_undo(self) -> bool:
        """Whether a passing change is in force, so that the network is not yet the final one."""
        return any(b.undo and b.ends is not None for b in self._run_state.faults.values())

    @property
    def next_round(self) -> float:
        """The next round at which a fault starts. Agents must not run ahead of it."""
        rounds = (fault.at_round for fault in self.pending.values())
        return min(
            (r for r in rounds if r is not None and r > self._run_state.round), default=math.inf
        )

    @property
    def next_time(self) -> float:
        starts = [f.at_time or 0 for f in self.pending.values() if self._round_has_come(f)]
        ends = [b.ends for b in self._run_state.faults.values() if b.ends is not None]
        return min(starts + ends, default=math.inf)

    def orders(self, receiver: str, everyone: Collection[str]) -> Faults:
        """The message faults that now act on what one process receives."""
        orders = []
        for fault in self.active.values():
            if fault.kind == "partition":
                if senders := _cut_off(fault, receiver, everyone):
                    orders.append(MessageFault("drop", senders, 1.0, 0.0, 0.0, 1.0))
            elif fault.kind not in ("kill", "pause", "crash", "change") and (
                fault.receivers is None or receiver in fault.receivers
            ):
                numbers = fault.rate, fault.delay, fault.jitter, fault.length
                orders.append(MessageFault(fault.kind, fault.senders, *numbers))
        return Faults(*self._run_state.stamp(), self._seed, tuple(orders))

    def _round_has_come(self, fault: Fault) -> bool:
        return fault.at_round is None or fault.at_round <= self._run_state.round


def _key(number: int, fault: Fault) -> str:
    identity = f"{fault} {fault.at_round} {fault.at_time}"
    return f"{number}-{hashlib.sha256(identity.encode()).hexdigest()[:8]}"


def _after(time: float, duration: float | None) -> float | None:
    return None if duration is None else time + duration


def _cut_off(fault: Fault, receiver: str, everyone: Collection[str]) -> tuple[str, ...]:
    """Whom `receiver` cannot hear. One way, a group cannot hear those listed before it."""
    groups = list(fault.groups)
    if len(groups) == 1:
        groups.append(tuple(name for name in (*everyone, COORDINATOR) if name not in groups[0]))
    for side, group in enumerate(groups):
        if receiver in group:
            others = groups[:side] if fault.one_way else groups[:side] + groups[side + 1 :]
            return tuple(name for other in others for name in other)
    return ()
