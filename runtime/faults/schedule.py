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
from .scenes import Motion, Replay, Scene


class Schedule:
    def __init__(self, plan: FaultPlan, run: RunState, *, routed: bool = True) -> None:
        """Messages are `routed` between any two agents, except in gossip."""
        self.faults = {_key(number, fault): fault for number, fault in enumerate(plan.faults)}
        self._planned = set(self.faults)
        self.used = bool(self.faults or run.faults)
        """Whether agents may be holding message faults of ours."""
        self.unseen_deaths: set[str] = set()
        """The routes of agents that were killed silently: a driver must not report their end."""
        self._seed, self._run, self._added, self._routed = plan.seed, run, 0, routed
        self._scenes: dict[str, Scene] = {
            key: Replay(fault, run.start) if fault.trace else Motion(fault, run.start, plan.seed)
            for key, fault in self.faults.items()
            if fault.is_scene
        }
        for key, begun in list(run.faults.items()):
            # What a plan has done for good stays done, and is remembered in case the plan returns.
            for_good = begun.ends is None and (begun.over or begun.undo)
            if key.startswith("live-") or not (key in self.faults or for_good):
                self.lift(key)  # added to a coordinator that is gone, or of another plan

    def add(self, fault: Fault) -> str:
        """Start a fault that is in no plan. The key that it returns can `lift` it."""
        self._added += 1
        self.faults[key := f"live-{self._run.epoch}-{self._added}"] = fault
        self.used = True
        return key

    def lift(self, key: str) -> None:
        if key in self._run.faults:
            self._run.faults[key] = replace(self._run.faults[key], ends=self._run.time)
        else:
            self.faults.pop(key, None)

    @property
    def pending(self) -> dict[str, Fault]:
        return {key: fault for key, fault in self.faults.items() if key not in self._run.faults}

    @property
    def active(self) -> dict[str, Fault]:
        begun = self._run.faults
        return {key: f for key, f in self.faults.items() if key in begun and not begun[key].over}

    @property
    def scenes(self) -> list[Scene]:
        """Those in force."""
        begun = self._run.faults
        return [
            scene for key, scene in self._scenes.items() if key in begun and not begun[key].over
        ]

    @property
    def motion(self) -> Motion | None:
        """While followers move: where they are, and the means to move one by hand."""
        return next((scene for scene in self.scenes if isinstance(scene, Motion)), None)

    @property
    def begun(self) -> list[Fault]:
        """Those in force, and those of the plan that are over."""
        return [fault for key, fault in self.faults.items() if key in self._run.faults]

    def start_due(self) -> Iterator[tuple[str, Fault]]:
        run = self._run
        for key, fault in self.pending.items():
            if self._round_has_come(fault) and (fault.at_time or 0) <= run.time:
                run.faults[key] = Begun(_after(run.time, fault.duration))
                yield key, fault

    def end_due(self) -> Iterator[tuple[Fault | None, Begun]]:
        for key, begun in list(self._run.faults.items()):
            if begun.ends is not None and begun.ends <= self._run.time:
                if begun.over:  # a recurring fault has rested, and is pending again
                    del self._run.faults[key]
                    continue
                fault = self.faults.get(key)
                self.finish(key)
                yield fault, begun

    def finish(self, key: str) -> None:
        """Be done with a fault, for now. Only those of the plan need to be remembered."""
        if key in self._planned:
            self._run.faults[key] = Begun(self._recurs_at(key), over=True)
        else:
            self.faults.pop(key, None)
            del self._run.faults[key]

    @property
    def next_round(self) -> float:
        """The next round at which a fault starts. Agents must not run ahead of it."""
        rounds = (fault.at_round for fault in self.pending.values())
        return min((r for r in rounds if r is not None and r > self._run.round), default=math.inf)

    @property
    def next_time(self) -> float:
        return min([self.next_start_or_end, *(scene.next_time for scene in self.scenes)])

    @property
    def next_start_or_end(self) -> float:
        starts = [f.at_time or 0 for f in self.pending.values() if self._round_has_come(f)]
        ends = [b.ends for b in self._run.faults.values() if b.ends is not None]
        return min(starts + ends, default=math.inf)

    def orders(self, receiver: str, everyone: Collection[str]) -> Faults:
        """The message faults that now act on what one process receives."""
        orders = []
        for fault in self.active.values():
            if fault.kind == "partition":
                if senders := _cut_off(fault, receiver, everyone):
                    orders.append(MessageFault("drop", senders, 1.0, 0.0, 0.0, 1.0))
            elif fault.kind not in ("kill", "pause", "crash", "change", "motion", "trace") and (
                fault.receivers is None or receiver in fault.receivers
            ):
                delay = 1 / fault.bytes_per_second if fault.kind == "bandwidth" else fault.delay
                numbers = fault.rate, delay, fault.jitter, fault.length
                orders.append(MessageFault(fault.kind, fault.senders, *numbers))
        for scene in self.scenes:
            for sender, loss in scene.losses(receiver, self._routed).items():
                orders.append(MessageFault("loss", (sender,), loss, 0.0, 0.0, 1.0))
        return Faults(*self._run.stamp(), self._seed, tuple(orders))

    def _recurs_at(self, key: str) -> float | None:
        fault, ends = self.faults[key], self._run.faults[key].ends
        if fault.every is None:
            return None
        began = self._run.time if ends is None else ends - (fault.duration or 0)
        return began + fault.every if began + fault.every < fault.until else None

    def _round_has_come(self, fault: Fault) -> bool:
        return fault.at_round is None or fault.at_round <= self._run.round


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
