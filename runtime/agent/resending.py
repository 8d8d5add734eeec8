"""When an agent resends, and how much.

Nothing is acknowledged. An agent that waits for a commit resends once it has had no news for the
resend time-out: no new value and no new commit. Each commit names that time-out, which is three
round times and at least 0.03 s. With what may have been lost goes a heartbeat, whose answer is
the last commit.

Silence alone does not tell loss from overload, and resending to a slow process makes it slower.
So the agent resends only its oldest open round, and backs off, until it has evidence of loss:

- A resent value from a peer was news, so its first copy was lost.
- A commit followed a resend and named no longer a time-out. Had the round been merely slow, the
  coordinator would have lengthened it.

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
        """The shortest time-out so far. Under loss we go by it: losses inflate the later ones."""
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
        """There is news. That takes one step of the back-off back, or under loss all."""
        self._wait = max(self._least_wait, 0 if self.suspects_loss else self._wait / _BACK_OFF)
        self.due = now + self._wait if waiting else math.inf

    def expired(self, now: float, longest: float) -> bool:
        """Whether to resend now. If so the next wait is longer, up to `longest` seconds."""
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
