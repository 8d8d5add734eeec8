"""Message faults, inflicted by each process on the frames that it receives.

They act above the transport because TCP would repair a lost packet, and below the codec so that
a corrupted frame has to be caught like any other.
"""

import heapq
import itertools
import math
import random

from ...protocol.messages import Faults, MessageFault

_MAX_HELD = 20_000
"""Beyond so many delayed frames, more are lost, as in a router's full queue."""


class FaultyChannel:
    def __init__(self) -> None:
        self.faults: tuple[MessageFault, ...] = ()
        self._random: random.Random | None = None
        self._held: list[tuple[float, int, str, bytes]] = []
        self._order = itertools.count()
        self._in_burst: set[tuple[MessageFault, str]] = set()
        self._busy_until = 0.0

    def set(self, order: Faults, receiver: str) -> None:
        self.faults = order.faults
        if self._random is None:
            self._random = random.Random(f"{order.seed}/{receiver}")

    def admit(self, origin: str, sender: str, frame: bytes, now: float) -> None:
        """Lose a frame, or hold it (or what has become of it) until it is due."""
        assert self._random is not None
        copies = [(now, frame)]
        for fault in self.faults:
            if fault.senders is None or sender in fault.senders:
                copies = [
                    after
                    for due, data in copies
                    for after in self._inflict(fault, sender, due, data, self._random)
                ]
        for due, data in copies[: _MAX_HELD - len(self._held)]:
            heapq.heappush(self._held, (due, next(self._order), origin, data))

    @property
    def deadline(self) -> float:
        return self._held[0][0] if self._held else math.inf

    def release(self) -> tuple[str, bytes]:
        """The origin and bytes of the frame that is due first."""
        return heapq.heappop(self._held)[2:]

    def _inflict(
        self, fault: MessageFault, sender: str, due: float, frame: bytes, chance: random.Random
    ) -> list[tuple[float, bytes]]:
        if fault.kind == "burst":
            return [] if self._bursts(fault, sender, chance) else [(due, frame)]
        if chance.random() >= fault.rate:
            return [(due, frame)]
        match fault.kind:
            case "drop":
                return []
            case "duplicate":
                return [(due, frame)] * 2
            case "reorder":
                return [(due + chance.uniform(0, fault.delay), frame)]
            case "delay":
                return [(due + max(0, fault.delay + chance.uniform(-1, 1) * fault.jitter), frame)]
            case "corrupt":
                damaged = bytearray(frame)
                damaged[chance.randrange(len(frame))] ^= 1 << chance.randrange(8)
                return [(due, bytes(damaged))]
            case "slow":  # one message at a time, so that a backlog grows
                self._busy_until = max(self._busy_until, due) + fault.delay
                return [(self._busy_until, frame)]

    def _bursts(self, fault: MessageFault, sender: str, chance: random.Random) -> bool:
        """Gilbert's channel: bursts of mean `length` that take the share `rate` of all frames."""
        leave = 1 / fault.length
        enter = leave * fault.rate / (1 - fault.rate) if fault.rate < 1 else math.inf
        if enter > 1:  # bursts this short cannot take so much; lengthen them
            enter, leave = 1, leave / enter
        link = (fault, sender)
        if link in self._in_burst:
            if chance.random() < leave:
                self._in_burst.remove(link)
        elif chance.random() < enter:
            self._in_burst.add(link)
        return link in self._in_burst
