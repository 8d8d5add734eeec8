"""Pairs of agents that both reach the coordinator, and not each other.

An agent's heartbeat names the peers that it has not heard for the time-out. If such a peer is
clearly alive, the pair is blocked, and the next epoch is routed round it.
"""

import math
from collections.abc import Iterable

from ..plan.routing import Pair
from ..state.run_state import RunState
from .membership import Member

_RETRY_AFTER = 12
"""Time-outs. A new epoch after so long tries all pairs again, and may lose one time-out by it."""


class BlockedPairs:
    def __init__(self, run: RunState, timeout: float) -> None:
        self._run, self._timeout = run, timeout
        self._pairs: set[frozenset[tuple[str, str]]] = set()
        """By route and address: a new process or a new address starts with a clean record."""
        self._found_at = -math.inf

    def check(self, member: Member, unheard: Iterable[Member], now: float) -> bool:
        """Take the peers that an agent does not hear. True if that shows a new blocked pair."""
        recently, known = now - self._timeout / 2, len(self._pairs)
        for peer in unheard:
            pair = frozenset([_identity(member), _identity(peer)])
            both_tried = max(member.has_share_since, peer.has_share_since) < recently
            if both_tried and recently <= peer.heard and pair not in self._pairs:
                self._pairs.add(pair)
                self._found_at = now
                self._run.note("cut", _describe(member, peer))
                self._run.note_outage(self._timeout)
        return len(self._pairs) > known

    def among(self, members: Iterable[Member], now: float) -> set[Pair]:
        """For a new epoch: the blocked pairs, by name."""
        if now - self._found_at > _RETRY_AFTER * self._timeout:
            self._pairs.clear()
        names = {_identity(member): member.name for member in members}
        self._pairs = {pair for pair in self._pairs if pair <= names.keys()}
        return {frozenset(names[end] for end in pair) for pair in self._pairs}


def _identity(member: Member) -> tuple[str, str]:
    return member.route, member.heartbeat.address


def _describe(a: Member, b: Member) -> str:
    addresses = a.heartbeat.address, b.heartbeat.address
    text = (
        f"Agent {a.name!r} at {addresses[0]} does not hear {b.name!r} at {addresses[1]}, "
        "though both reach the coordinator. Going round."
    )
    if sum(address.startswith(("tcp://127.", "tcp://[::1]")) for address in addresses) == 1:
        text += " Other hosts cannot reach a loopback address: --connect by a LAN address."
    return text
