"""Keeps the latest word on a follower's weights, from a coordinator of any release."""

from ...protocol.messages import Neighbourhood, Weights


class Subscription:
    def __init__(self) -> None:
        self.latest: Neighbourhood | None = None
        self._plain = 0
        """How many plain `Weights` have come in a row."""

    def take(self, message: Weights) -> bool:
        """True unless it is older than the latest."""
        self._plain = 0 if isinstance(message, Neighbourhood) else self._plain + 1
        new, held = Neighbourhood.of(message), self.latest
        if held and held.run == new.run and (new.round, new.serial) < (held.round, held.serial):
            return False
        self.latest = new
        return True

    @property
    def should_ask(self) -> bool:
        """After the 1st, 2nd, 4th, … plain one: a coordinator of release 1 never obliges."""
        return self._plain.bit_count() == 1
