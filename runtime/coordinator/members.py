"""Who has joined, who is alive, and who holds which seat.

An agent's process is known by its *route*, a token that it draws when it starts. A process that
starts again is a new member, whatever its name.
"""

from collections import OrderedDict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...protocol.messages import Heartbeat

_REMEMBERED = 4_096


@dataclass(eq=False)
class Member:
    route: str
    heartbeat: Heartbeat
    """The latest."""
    joined: float
    heard: float
    seat: str | None = None
    assigned: float = -float("inf")
    """When it was last sent its share."""
    rival: str | None = None
    """The route that last claimed its name."""

    @property
    def wish(self) -> str | None:
        return self.heartbeat.name

    @property
    def name(self) -> str:
        return self.seat or self.wish or f"spare-{self.route[:6]}"


class Roster:
    def __init__(self) -> None:
        self.members: dict[str, Member] = {}
        self.seated: dict[str, Member] = {}
        self.named: dict[str, Member] = {}
        self.former: OrderedDict[str, bool] = OrderedDict()
        """The latest routes to have left, and whether for good: a silent one may yet return."""

    def add(self, route: str, heartbeat: Heartbeat, now: float) -> Member:
        member = self.members[route] = Member(route, heartbeat, joined=now, heard=now)
        if member.wish is not None:
            self.named[member.wish] = member
        self.former.pop(route, None)
        return member

    def remove(self, route: str, *, for_good: bool) -> None:
        self.former[route] = for_good
        if len(self.former) > _REMEMBERED:
            self.former.popitem(last=False)
        if member := self.members.pop(route, None):
            if member.wish is not None:
                del self.named[member.wish]
            if member.seat is not None:
                del self.seated[member.seat]

    def silent(self, since: float) -> list[Member]:
        return [member for member in self.members.values() if member.heard < since]

    def reseat(self, seats: Sequence[str], floating: Collection[str]) -> None:
        """A named agent takes the seat of its name. The others keep theirs or take a free one,
        as do those with a name in `floating`."""
        self.seated = {seat: self.named[seat] for seat in seats if seat in self.named}
        free = dict.fromkeys(seat for seat in seats if seat not in self.seated)
        movable = [
            member
            for member in self.members.values()
            if member.wish is None or (member.wish in floating and member.wish not in self.seated)
        ]
        unseated = []
        for member in sorted(movable, key=lambda member: member.seat is None):
            # An agent that returns, or outlives its coordinator, still signs with its old seat.
            if (seat := member.seat or member.heartbeat.sender) in free:
                self.seated[seat] = member
                del free[seat]
            else:
                unseated.append(member)
        self.seated.update(zip(free, unseated, strict=False))
        for member in self.members.values():
            member.seat = None
        for seat, member in self.seated.items():
            member.seat = seat
