"""When an agent resends, and how much.

Nothing is acknowledged. While the agent waits for a commit and nothing has moved for the resend
time-out, it sends again what may have been lost, and a heartbeat, whose answer is the last commit.

Silence alone does not tell loss from overload, and resending to a slow process makes it slower.
So the agent resends only its oldest open round, and backs off, until it has evidence of loss:

    a resent value was news       a peer's first copy was lost
    a commit follows a resend,    the round was repaired: one that was merely slow would have
    with no longer a time-out     made the coordinator lengthen the time-out

Then it resends all open rounds, and sooner, until the coordinator lengthens the time-out.
"""

import math

_BACK_OFF = 2.0
_BACK_OFF_UNDER_LOSS = 1.2


class ResendTimer:
    def __init__(self, timeout: float = math.inf) -> None:
        self.due = math.inf
        self.suspects_loss = False
        self._timeout = self._wait = timeout
        self._shortest = math.inf
        """The shortest time-out since the rounds began. A lost commit makes a round look slow."""
        self._has_resent = False

    def on_commit(self, timeout: float, *, is_news: bool) -> None:
        """Each commit names the time-out, which the coordinator takes from its rounds."""
        if timeout > self._timeout:
            self.suspects_loss = self._has_resent = False
        if is_news:
            self.suspects_loss |= self._has_resent and self._shortest < math.inf
            self._wait, self._shortest = timeout, min(timeout, self._shortest)
            self._has_resent = False
        self._timeout = timeout

    def on_repair(self) -> None:
        """A resent value was news."""
        self.suspects_loss = True

    def postpone(self, now: float, *, waiting: bool) -> None:
        """Something has moved. That takes one step of the back-off back, or under loss all."""
        self._wait = max(self._least_wait, 0 if self.suspects_loss else self._wait / _BACK_OFF)
        self.due = now + self._wait if waiting else math.inf

    def expired(self, now: float, longest: float) -> bool:
        """Whether to resend now."""
        if now < self.due:
            return False
        longer = self._wait * (_BACK_OFF_UNDER_LOSS if self.suspects_loss else _BACK_OFF)
        self._wait = max(self._least_wait, min(longer, longest))
        self.due, self._has_resent = now + self._wait, True
        return True

    @property
    def _least_wait(self) -> float:
        if self.suspects_loss:
            return min(self._shortest, self._timeout) * 2 / 3  # two round times, not three
        return self._timeout
