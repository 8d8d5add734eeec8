"""A state machine as the network sees it: frames in, frames out.

The codec and the injected message faults sit here, so that the real transport and the simulator
share them.
"""

from typing import Generic

from msgspec import Struct

from ...protocol import codec
from ...protocol import messages as m
from ...protocol.effects import Effect, Machine, Send
from ...protocol.messages import COORDINATOR
from .channel import FaultyChannel

# The experimenter's own messages, which no injected fault may touch.
_SPARED = (m.Faults, m.Strike, m.Query, m.Change, m.Inspect, m.Samples)


class Frame(Struct, frozen=True):
    to: str
    data: bytes


class Endpoint(Generic[Effect]):
    def __init__(self, machine: Machine[Effect]) -> None:
        self._machine = machine
        self._channel = FaultyChannel(tcp=True)
        self._strikes: list[m.Strike] = []

    @property
    def deadline(self) -> float:
        return min(self._machine.deadline, self._channel.deadline)

    def deliver(self, origin: str, frame: bytes, now: float) -> None:
        message = self._decode(origin, frame)
        if message is None:
            return
        if self._channel.active and not isinstance(message, _SPARED):
            self._channel.admit(origin, message.sender, frame, now)
        elif origin == COORDINATOR and isinstance(message, m.Faults):
            self._channel.set(message, self._machine.name)
        elif origin == COORDINATOR and isinstance(message, m.Strike):
            self._strikes.append(message)
        else:
            self._machine.receive(origin, message, now)

    def advance(self, now: float) -> list[Frame | m.Strike | Effect]:
        if self._strikes:  # before the machine can do anything more
            return [self._strikes.pop(0)]
        self._channel.retransmit(now)
        while self._channel.deadline <= now:
            origin, frame = self._channel.release()
            if (message := self._decode(origin, frame)) is not None:
                self._machine.receive(origin, message, now)
        effects: list[Frame | m.Strike | Effect] = []
        for effect in self._machine.advance(now):
            if isinstance(effect, Send):
                effects.append(Frame(effect.to, codec.encode(effect.message)))
                self._machine.traffic.sent += 1
            elif isinstance(effect, m.Faults):  # the injector's, for its own process
                self._channel.set(effect, self._machine.name)
            else:
                effects.append(effect)
        return effects

    def _decode(self, origin: str, frame: bytes) -> m.Message | None:
        try:
            return codec.decode(frame)
        except codec.BadFrame as bad:
            self._machine.traffic.rejected += 1
            if isinstance(bad, codec.OtherVersion):
                self._machine.other_version(origin, bad.version)
            return None
