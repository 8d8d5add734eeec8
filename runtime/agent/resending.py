"""When an agent resends.

Nothing is acknowledged. While the agent waits for something and neither news nor a commit has
come for the resend time-out, it sends its uncommitted rounds again, and backs off.
"""

import math

_BACK_OFF = 1.5


class ResendTimer:
    def __init__(self) -> None:
        self.timeout = self.due = self._wait = math.inf
        """The coordinator names the time-out, from how long rounds take."""

    def restart(self, now: float, *, waiting: bool) -> None:
        """There was progress."""
        self._wait = self.timeout
        self.due = now + self._wait if waiting else math.inf

    def expired(self, now: float, longest: float) -> bool:
        """Whether to resend now."""
        if now < self.due:
            return False
        self._wait = min(self._wait * _BACK_OFF, max(self.timeout, longest))
        self.due = now + self._wait
        return True
