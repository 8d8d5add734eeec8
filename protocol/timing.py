"""The constants of time that both sides count on, and the window of rounds."""

from typing import NamedTuple

BEATS_PER_TIMEOUT = 10
"""Heartbeats in one heartbeat time-out."""

WINDOW = 8
"""How many rounds past the last commit the agents may compute."""


class Window(NamedTuple):
    """The rounds in flight: those after `committed`, up to `horizon`. The later window is the
    greater. Only the coordinator moves it, and tells the agents in a `Commit`."""

    committed: int
    horizon: int

    @property
    def rounds(self) -> range:
        return range(self.committed + 1, min(self.horizon, self.committed + WINDOW) + 1)

    def expects_report(self, number: int) -> bool:
        """The horizon may have been further out when the round began."""
        return self.committed < number <= self.committed + WINDOW

    def expects_values(self, number: int) -> bool:
        """A peer may know of a commit a whole window after ours, and run a window past that."""
        return self.committed < number <= self.committed + 2 * WINDOW

    def is_awaited_by(self, told: "Window") -> bool:
        """Whether agents that know only `told` have run out of rounds, or soon will."""
        exhausted = self.committed >= min(told.horizon, self.horizon)
        return exhausted or self.committed - told.committed >= WINDOW // 2
