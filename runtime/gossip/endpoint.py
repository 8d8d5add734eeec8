"""A gossiping follower as the network sees it: datagrams, and the frames of its observer.

Injected faults act on the datagrams only. The link to the observer is the experimenter's own.
"""

from typing import TypeAlias

from ...protocol import codec, datagrams
from ...protocol import messages as m
from ...protocol.effects import Exit, Reconnect, Send
from ...protocol.messages import COORDINATOR
from ..faults.channel import FaultyChannel
from ..faults.endpoint import Frame
from .machine import Exchanged, Gossiper, Note, Post
from .reporter import Reporter

Output: TypeAlias = Frame | m.Strike | Exchanged | Note | Reconnect | Exit


class GossipEndpoint:
    """What arrives is of no use before the next exchange, so it need wake nobody."""

    def __init__(self, machine: Gossiper | Reporter) -> None:
        self.machine = machine
        self._channel = FaultyChannel()
        self._strikes: list[m.Strike] = []

    @property
    def deadline(self) -> float:
        return self.machine.deadline

    def deliver(self, origin: str, frame: bytes, now: float) -> None:
        try:
            if origin == COORDINATOR:
                self._hear_observer(codec.decode(frame), now)
            elif self._channel.faults:
                self._channel.admit(origin, datagrams.decode(frame).sender, frame, now)
            else:
                self.machine.receive(origin, datagrams.decode(frame), now)
        except codec.BadFrame as bad:
            self._reject(origin, bad)

    def advance(self, now: float) -> list[Output]:
        if self._strikes:  # before the machine can do anything more
            return [self._strikes.pop(0)]
        machine = self.machine
        while self._channel.deadline <= now:
            origin, frame = self._channel.release()
            try:
                machine.receive(origin, datagrams.decode(frame), now)
            except codec.BadFrame as bad:
                self._reject(origin, bad)
        outputs: list[Output] = []
        for effect in machine.advance(now):
            if isinstance(effect, Post):
                outputs.append(Frame(effect.to, datagrams.encode(effect.datagram)))
                machine.traffic.sent += 1
            elif isinstance(effect, Send):
                outputs.append(Frame(effect.to, codec.encode(effect.message)))
            else:
                outputs.append(effect)
        return outputs

    def _hear_observer(self, message: m.Message, now: float) -> None:
        reporter = self.machine
        assert isinstance(reporter, Reporter)
        if isinstance(message, m.Faults) and reporter.obeys:
            self._channel.set(message, reporter.name)
        elif isinstance(message, m.Strike) and reporter.obeys:
            self._strikes.append(message)
        else:
            reporter.hear_observer(message, now)

    def _reject(self, origin: str, bad: codec.BadFrame) -> None:
        self.machine.traffic.rejected += 1
        if isinstance(bad, codec.OtherVersion):
            self.machine.other_version(origin, bad.version)
