"""What lost packets do to a TCP connection: nothing is lost, but all behind them is held up.

This follows Linux on a LAN, where a round trip is nothing beside the least time-out. A frame is
one packet, and acknowledgements are lost as often as data. Where the receiver sends frames back,
those repeat the acknowledgement, which gives it a second chance.

- A later packet that gets through reveals a lost one, which is sent again at once. Only a few may
  be under way, since loss keeps the congestion window small.
- Otherwise the sender sends it again after its time-out, as a tail loss probe (RFC 8985).
- If that goes unanswered too, the time-out doubles each time until an acknowledgement comes, and
  the sender sends nothing new meanwhile.
"""

import math
import random
from typing import Generic, TypeVar

T = TypeVar("T")

FIRST_TIMEOUT = 0.204
LONGEST_TIMEOUT = 6.4
"""TCP would go on to two minutes, but an agent gives a silent connection up and makes another."""


class Connection(Generic[T]):
    """One direction of it. Both methods return the frames that reach the receiver at that time."""

    def __init__(self, chance: random.Random, *, two_way: bool = False) -> None:
        self.deadline = math.inf
        """When to call `time_out`. Infinite while all that was sent is acknowledged."""
        self._chance, self._two_way, self._timeout = chance, two_way, FIRST_TIMEOUT
        self._unsent: list[T] = []
        self._undelivered: list[T] = []
        self._unacknowledged, self._probed = 0, False

    @property
    def backlog(self) -> int:
        return len(self._unsent) + len(self._undelivered)

    def send(self, frame: T, loss: float, now: float) -> list[T]:
        self._unsent.append(frame)
        backing_off = self._timeout > FIRST_TIMEOUT
        if backing_off or self._unacknowledged >= _window(loss):
            return []
        return self._transmit(loss, now)

    def time_out(self, loss: float) -> list[T]:
        if self._probed:
            self._timeout = min(2 * self._timeout, LONGEST_TIMEOUT)
        now, self._probed = self.deadline, True
        self.deadline = now + self._timeout
        delivered = self._retransmit(loss)
        if self._unsent and not self._unacknowledged:
            delivered += self._transmit(loss, now)
        return delivered

    def _transmit(self, loss: float, now: float) -> list[T]:
        """Send all that waits, as one packet."""
        behind_a_gap = bool(self._undelivered)
        self._undelivered += self._unsent
        self._unsent, self._unacknowledged = [], self._unacknowledged + 1
        self.deadline = min(self.deadline, now + self._timeout)
        if not behind_a_gap:
            return self._retransmit(loss)
        revealed = self._passes(loss) and self._passes(loss)
        return self._retransmit(loss) if revealed else []

    def _retransmit(self, loss: float) -> list[T]:
        if not self._passes(loss):
            return []
        if self._passes(loss) or (self._two_way and self._passes(loss)):
            self._unacknowledged, self._probed = 0, False
            self._timeout, self.deadline = FIRST_TIMEOUT, math.inf
        delivered, self._undelivered = self._undelivered, []
        return delivered

    def _passes(self, loss: float) -> bool:
        return self._chance.random() >= loss


def _window(loss: float) -> float:
    """The packets that may be under way, by the square-root law of Mathis and others."""
    return max(2, round(math.sqrt(1.5 / loss))) if loss else math.inf
