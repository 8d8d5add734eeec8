"""What a state machine can ask of its driver: messages and the time go in, effects come out.

asyncio drives the machines in production, and the simulator on a virtual clock.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from msgspec import Struct

from .messages import Message


class Send(Struct, frozen=True):
    """The coordinator sends to a route; an agent to `COORDINATOR` or to a peer's address."""

    to: str
    message: Message


class Reconnect(Struct, frozen=True):
    """A link has been silent for long. Make it afresh."""

    to: str


class Joined(Struct, frozen=True):
    """The agent has been admitted to a run, under this name."""

    name: str


class Launch(Struct, frozen=True):
    """Start this agent's process, unless it is running."""

    name: str


class Kill(Struct, frozen=True):
    """End this agent's process, if it has one."""

    name: str


class Crash(Struct, frozen=True):
    """An injected fault: lose this coordinator, and start another after so many seconds."""

    duration: float


class Exit(Struct, frozen=True):
    """The machine is done."""

    error: Exception | None


@dataclass
class Traffic:
    sent: int = 0
    resent: int = 0
    rejected: int = 0


Intervention = Callable[[], float | None]
"""A coordinator calls it between rounds, and before an epoch's shares go out. It may use the
public methods, and returns the last round that may be computed for now, or None to commit none."""

Effect = TypeVar("Effect", covariant=True)
"""The union of the effects that a machine has beside `Send`."""


class Machine(Protocol[Effect]):
    name: str
    traffic: Traffic

    def receive(self, origin: str, message: Message, now: float) -> None:
        """Take a message from a route, or from `COORDINATOR`."""

    def other_version(self, origin: str, version: int) -> None:
        """Take a frame of another version of the protocol."""

    def advance(self, now: float) -> Sequence[Send | Effect]:
        """Do what has become possible or due. Called after a batch of messages, it batches too."""

    @property
    def deadline(self) -> float:
        """When to call `advance` if nothing arrives."""
