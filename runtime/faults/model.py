"""Faults as data. `reading` makes them from a TOML file."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ...protocol.messages import Edit

Kind: TypeAlias = Literal[
    "drop",
    "duplicate",
    "reorder",
    "corrupt",
    "delay",
    "burst",
    "slow",
    "partition",
    "kill",
    "pause",
    "crash",
    "change",
]


@dataclass(frozen=True)
class Fault:
    """One fault. It starts once `at_round` is committed and `at_time` has come, if they are set."""

    kind: Kind
    at_round: int | None = None
    at_time: float | None = None
    duration: float | None = None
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

    def __str__(self) -> str:
        words: list[str] = [self.kind]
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
        return " ".join(words)


@dataclass(frozen=True)
class FaultPlan:
    faults: tuple[Fault, ...] = ()
    seed: int = 0
