"""What a state machine is to those who drive it: messages and the time go in, outputs come out.

asyncio and ZeroMQ drive the machines in production, the simulator on a virtual clock.
"""

from dataclasses import dataclass
from typing import Protocol

from msgspec import Struct

from ..core.errors import H2SwarmError
from .messages import Message


class Send(Struct, frozen=True):
    """The coordinator sends to a route; an agent to `COORDINATOR` or to a peer's address."""

    to: str
    message: Message


@dataclass(frozen=True)
class Reconnect:
    """A link has been silent for long. Make it afresh."""

    to: str


@dataclass(frozen=True)
class Joined:
    """The agent has been admitted to a run, under this name."""

    name: str


@dataclass(frozen=True)
class Launch:
    """Start this agent's process, unless it is running."""

    name: str


@dataclass(frozen=True)
class Kill:
    """End this agent's process, if it has one."""

    name: str


@dataclass(frozen=True)
class Crash:
    """An injected fault: lose this coordinator, and start another after so many seconds."""

    duration: float


@dataclass(frozen=True)
class Exit:
    """The machine is done."""

    error: H2SwarmError | None


@dataclass
class Traffic:
    sent: int = 0
    resent: int = 0
    rejected: int = 0


class Machine(Protocol):
    name: str
    traffic: Traffic

    def receive(self, origin: str, message: Message, now: float) -> None:
        """Take a message from a route, or from `COORDINATOR`."""

    def other_version(self, origin: str, version: int) -> None:
        """Take a frame of another version of the protocol."""

    def advance(self, now: float) -> list[object]:
        """Do what has become possible or due. Called after a batch of messages, it batches too."""

    @property
    def deadline(self) -> float:
        """When to call `advance` if nothing arrives."""
