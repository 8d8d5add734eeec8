"""Whom an agent talks to in one epoch, and when it last heard each of them."""

from collections.abc import Iterable

from ...protocol.messages import COORDINATOR, Peer


class Contacts:
    def __init__(self, peers: Iterable[Peer], now: float) -> None:
        self.addresses = {peer.name: peer.address for peer in peers}
        self.heard = dict.fromkeys([COORDINATOR, *self.addresses], now)
        self.unlinked = set(self.addresses)
        """The peers that have not been heard in this epoch."""
        self.served: set[str] = set()
        """The peers that have been sent something since the last heartbeat."""

    def silent(self, since: float) -> list[str]:
        return [name for name, at in self.heard.items() if at < since]

    def forgive(self, seconds: float, now: float) -> None:
        """This process was not listening for a while, so that silence does not count."""
        self.heard = {name: min(at + seconds, now) for name, at in self.heard.items()}
