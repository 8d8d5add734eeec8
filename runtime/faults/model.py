"""Faults as data. `reading` makes them from a TOML file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from ...protocol.messages import Edit

if TYPE_CHECKING:
    from ...core.network.formats.recordings import Trace, Tracks

Kind: TypeAlias = Literal[
    "drop",
    "duplicate",
    "reorder",
    "corrupt",
    "delay",
    "burst",
    "slow",
    "loss",
    "bandwidth",
    "partition",
    "kill",
    "pause",
    "crash",
    "change",
    "motion",
    "trace",
]


@dataclass(frozen=True)
class Fault:
    """One fault. It starts once `at_round` is committed and `at_time` has come, if they are set."""

    kind: Kind
    at_round: int | None = None
    at_time: float | None = None
    duration: float | None = None
    every: float | None = None
    """It starts again after so many seconds, for as long as that is before `until`."""
    until: float = 0.0
    senders: tuple[str, ...] | None = None
    receivers: tuple[str, ...] | None = None
    """The agents that suffer it, or None for all and the coordinator."""
    rate: float = 1.0
    delay: float = 0.0
    jitter: float = 0.0
    length: float = 1.0
    groups: tuple[tuple[str, ...], ...] = ()
    one_way: bool = False
    edit: Edit | None = None
    silent: bool = False
    """A kill that the launcher does not see, so that only the time-out finds it."""
    bytes_per_second: float = 0.0

    # For the scenes, `motion` and `trace`:
    step: float = 0.1
    speed: float = 1.0
    """Of random waypoints; or how many seconds of a recording pass in one."""
    radius: float = 0.0
    area: tuple[float, ...] = ()
    tracks: Tracks | None = None
    trace: Trace | None = None
    offset: float = 0.0

    @property
    def is_scene(self) -> bool:
        return self.kind in ("motion", "trace")

    def __str__(self) -> str:
        """A journal knows a fault by these words, so those of a released kind must not change."""
        words: list[str] = ["silent kill" if self.silent else self.kind]
        if self.kind == "loss":
            words.append(f"of {self.rate * 100:g}% of packets")
        if self.kind == "bandwidth":
            words.append(f"of {self.bytes_per_second:g} bytes a second")
        if self.kind == "motion":
            words.append(f"with edges up to {self.radius:g} long")
        if self.kind in ("drop", "duplicate", "reorder", "corrupt", "burst"):
            words.append(f"{self.rate * 100:g}% of messages")
        if self.kind in ("delay", "slow"):
            words.append(f"by {self.delay:g} s")
        if self.senders:
            words.append(f"from {', '.join(self.senders)}")
        if self.receivers:
            to = {"kill": "", "pause": "", "slow": "at "}.get(self.kind, "to ")
            words.append(to + ", ".join(self.receivers))
        if self.groups:
            sides = [", ".join(group) for group in self.groups] + ["the rest"] * (
                len(self.groups) == 1
            )
            words.append((" -> " if self.one_way else " | ").join(sides))
        if self.edit:
            words = [self.edit.action, *self.edit.names]
        if self.duration is not None:
            words.append(f"for {self.duration:g} s")
        if self.every is not None:
            words.append(f"every {self.every:g} s")
        return " ".join(words)


@dataclass(frozen=True)
class FaultPlan:
    faults: tuple[Fault, ...] = ()
    seed: int = 0
