"""A state machine as the network sees it: frames in, frames out.

The codec and the injected message faults sit here, so that the real transport and the simulator
share them.
"""

from msgspec import Struct

from ...protocol import codec
from ...protocol import messages as m
from ...protocol.effects import Machine, Send
from ...protocol.messages import COORDINATOR
from .channel import FaultyChannel

# The experimenter's own messages, which no injected fault may touch.
_SPARED = (m.Faults, m.Strike, m.Query, m.Change, m.Inspect, m.Samples)


class Frame(Struct, frozen=True):
    to: str
    data: bytes


class Endpoint:
    """Puts out `Frame`s, `Strike`s for its process, and whatever else its machine does."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._channel = FaultyChannel()
        self._strikes: list[object] = []

    @property
    def deadline(self) -> float:
        return min(self.machine.deadline, self._channel.deadline)

    def deliver(self, origin: str, frame: bytes, now: float) -> None:
        message = self._decode(origin, frame)
        if message is None:
            return
        if self._channel.faults and not isinstance(message, _SPARED):
            self._channel.admit(origin, message.sender, frame, now)
        elif origin == COORDINATOR and isinstance(message, m.Faults):
            self._channel.set(message, self.machine.name)
        elif origin == COORDINATOR and isinstance(message, m.Strike):
            self._strikes.append(message)
        else:
            self.machine.receive(origin, message, now)

    def advance(self, now: float) -> list[object]:
        if self._strikes:  # before the machine can do anything more
            return [self._strikes.pop(0)]
        while self._channel.deadline <= now:
            origin, frame = self._channel.release()
            if (message := self._decode(origin, frame)) is not None:
                self.machine.receive(origin, message, now)
        outputs = self.machine.advance(now)
        for i, output in enumerate(outputs):
            if type(output) is Send:
                outputs[i] = Frame(output.to, codec.encode(output.message))
                self.machine.traffic.sent += 1
            elif type(output) is m.Faults:  # the coordinator's, for itself
                self._channel.set(output, self.machine.name)
        return outputs

    def _decode(self, origin: str, frame: bytes) -> m.Message | None:
        try:
            return codec.decode(frame)
        except codec.BadFrame as bad:
            self.machine.traffic.rejected += 1
            if isinstance(bad, codec.OtherVersion):
                self.machine.other_version(origin, bad.version)
            return None
