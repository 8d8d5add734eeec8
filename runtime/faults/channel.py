"""Message faults, inflicted by each process on the frames that it receives.

They act above the transport, which needs no privileges, and below the codec so that a corrupted
frame has to be caught like any other. A lost packet is a lost datagram, and over TCP a delay.
"""

import heapq
import itertools
import math
import random

from ...protocol.messages import COORDINATOR, Faults, MessageFault
from .tcp import Connection

_MAX_HELD = 20_000
"""Beyond so many delayed frames, more are lost, as in a router's full queue."""
_LONGEST_QUEUE = 0.25
"""The seconds' worth of datagrams that a link of limited bandwidth holds."""


class FaultyChannel:
    def __init__(self, *, tcp: bool = False) -> None:
        self.faults: tuple[MessageFault, ...] = ()
        self._tcp, self._random = tcp, random.Random(0)
        self._receiver: str | None = None
        self._by_sender: dict[str, tuple[float, list[MessageFault]]] = {}
        self._connections: dict[str, Connection[tuple[str, bytes]]] = {}
        """By sender: those that wait for an acknowledgement."""
        self._link_busy_until: dict[str, float] = {}
        self._held: list[tuple[float, int, str, bytes]] = []
        self._order = itertools.count()
        self._in_burst: set[tuple[MessageFault, str]] = set()
        self._busy_until = 0.0

    def set(self, order: Faults, receiver: str) -> None:
        if order.faults != self.faults:
            self.faults, self._by_sender = order.faults, {}
        if self._receiver is None:
            self._random.seed(f"{order.seed}/{receiver}")
        self._receiver = receiver

    @property
    def active(self) -> bool:
        """Whether frames must pass through here. A connection may outlast its fault."""
        return bool(self.faults or self._connections)

    @property
    def deadline(self) -> float:
        due = self._held[0][0] if self._held else math.inf
        for connection in self._connections.values():
            due = min(due, connection.deadline)
        return due

    def admit(self, origin: str, sender: str, frame: bytes, now: float) -> None:
        """Lose a frame, or hold it (or what has become of it) until it is due."""
        loss, _ = self._faults_of(sender)
        if self._tcp and (loss or sender in self._connections):
            two_way = COORDINATOR in (sender, self._receiver)  # peers have one for each direction
            connection = self._connections.get(sender) or Connection(self._random, two_way=two_way)
            if connection.backlog < _MAX_HELD:
                self._connections[sender] = connection
                self._hold(sender, connection.send((origin, frame), loss, now), now)
        elif not loss or self._random.random() >= loss:
            self._hold(sender, [(origin, frame)], now)

    def retransmit(self, now: float) -> None:
        """Let TCP's time-outs pass. Only after that is a `deadline` that has come a frame's."""
        for sender, connection in list(self._connections.items()):
            while (due := connection.deadline) <= now:
                self._hold(sender, connection.time_out(self._faults_of(sender)[0]), due)
            if connection.deadline == math.inf:
                del self._connections[sender]

    def release(self) -> tuple[str, bytes]:
        """The origin and bytes of the frame that is due first."""
        return heapq.heappop(self._held)[2:]

    def _faults_of(self, sender: str) -> tuple[float, list[MessageFault]]:
        """The share of its packets that is lost, and its other faults."""
        if sender not in self._by_sender:
            own = [f for f in self.faults if f.senders is None or sender in f.senders]
            loss = 1 - math.prod(1 - fault.rate for fault in own if fault.kind == "loss")
            self._by_sender[sender] = loss, [fault for fault in own if fault.kind != "loss"]
        return self._by_sender[sender]

    def _hold(self, sender: str, arrivals: list[tuple[str, bytes]], now: float) -> None:
        for origin, frame in arrivals:
            copies = [(now, frame)]
            for fault in self._faults_of(sender)[1]:
                copies = [
                    after
                    for due, data in copies
                    for after in self._inflict(fault, sender, due, data, self._random)
                ]
            for due, data in copies[: _MAX_HELD - len(self._held)]:
                heapq.heappush(self._held, (due, next(self._order), origin, data))

    def _inflict(
        self, fault: MessageFault, sender: str, due: float, frame: bytes, chance: random.Random
    ) -> list[tuple[float, bytes]]:
        if fault.kind == "burst":
            return [] if self._bursts(fault, sender, chance) else [(due, frame)]
        if chance.random() >= fault.rate:
            return [(due, frame)]
        match fault.kind:
            case "drop" | "loss":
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
            case "bandwidth":
                starts = max(self._link_busy_until.get(sender, due), due)
                if starts - due > _LONGEST_QUEUE and not self._tcp:
                    return []
                self._link_busy_until[sender] = starts + len(frame) * fault.delay
                return [(self._link_busy_until[sender], frame)]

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
