"""Who has joined, and which role each holds.

One incarnation of an agent, from the start of its process to the end, is known by its *route*:
the ZeroMQ routing id that it draws. A process that starts again is a new member, whatever its name.
"""

import math
from collections import OrderedDict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...core.errors import suggestion
from ...protocol import messages as m
from ...protocol.effects import Send, Traffic
from ..state.run_state import RunState

_REMEMBERED = 4_096


@dataclass(eq=False)
class Member:
    route: str
    heartbeat: m.Heartbeat
    """The latest."""
    heard: float
    role: str | None = None
    assigned: float = -math.inf
    """When it was last sent its share."""
    rival: str | None = None
    """The route that last claimed its name."""
    rivals: int = 0
    """How many have claimed it since it last answered."""
    has_share_since: float = math.inf
    """When its heartbeats first named the current epoch."""
    gets_role_at: float | None = None
    """While it is on probation, when that ends."""
    missed_a_heartbeat: bool = False
    """Whether the one before the latest was lost."""
    subscribed: bool = False

    @property
    def requested_name(self) -> str | None:
        return self.heartbeat.name

    @property
    def name(self) -> str:
        return self.role or self.requested_name or f"spare-{self.route[:6]}"


class Membership:
    def __init__(self, run: RunState) -> None:
        self.members: dict[str, Member] = {}
        self.by_role: dict[str, Member] = {}
        self.by_name: dict[str, Member] = {}
        self.former: OrderedDict[str, bool] = OrderedDict()
        """The latest routes to have left, and whether for good: a silent one may yet return."""
        self.roles: list[str] = []
        self.changed = True
        """Set when roles or addresses may have changed. The coordinator clears it."""
        self._run = run
        self._free_names: Collection[str] = ()

    def offer(self, roles: Sequence[str], free_names: Collection[str]) -> None:
        """An agent takes the role of its name. One without a name, or with one of `free_names`,
        takes any."""
        self.roles, self._free_names = list(roles), free_names
        self._assign_roles()

    def objection(self, beat: m.Heartbeat) -> Send | None:
        """What to send instead of admitting a newcomer, if it cannot join, or not yet."""
        if self.former.get(beat.route):
            return self._refusal(beat.route, "Another process has taken this agent's place.")
        if beat.name is None:
            return None
        names = dict.fromkeys([*self._run.topology.followers, *self.roles])
        if beat.run != self._run.run and beat.name not in names:
            hint = suggestion(beat.name, names)
            return self._refusal(beat.route, f"The network has no follower {beat.name!r}. {hint}")
        if (holder := self.by_name.get(beat.name)) and holder.heartbeat.address != beat.address:
            # A duplicate, or the same agent started again? Only a live holder can answer.
            holder.rivals += holder.rival != beat.route
            holder.rival = beat.route
            return Send(holder.route, m.Challenge(*self._run.stamp(), beat.route))
        return None

    def refusal_of_rival(self, member: Member) -> Send | None:
        """A member that echoes a challenge is alive, so its rival is a duplicate."""
        beat = member.heartbeat
        if beat.echo is None or beat.echo != member.rival:
            return None
        member.rivals = 0
        reason = f"An agent named {beat.name!r} is already running, at {beat.address}."
        return self._refusal(beat.echo, f"{reason} Stop that one, or choose another --name.")

    def admit(self, beat: m.Heartbeat, now: float, gets_role_at: float | None) -> Member:
        member = Member(beat.route, beat, heard=now, gets_role_at=gets_role_at)
        self.members[beat.route] = member
        if beat.name is not None:
            self.by_name[beat.name] = member
        self.former.pop(beat.route, None)
        if beat.run != self._run.run:  # or else an earlier coordinator has counted these
            self._count(beat, Traffic())
        self._assign_roles()
        return member

    def update(self, member: Member, beat: m.Heartbeat) -> bool:
        """Take a member's heartbeat. False if it is stale."""
        last = member.heartbeat
        if beat.serial <= last.serial or beat.name != last.name:
            return False
        member.heartbeat, member.missed_a_heartbeat = beat, beat.serial > last.serial + 1
        self._count(beat, last)
        self.changed |= beat.address != last.address
        return True

    def end_probation(self, member: Member) -> None:
        member.gets_role_at = None
        self._assign_roles()

    def remove(self, route: str, *, for_good: bool) -> None:
        self.former[route] = for_good
        if len(self.former) > _REMEMBERED:
            self.former.popitem(last=False)
        if member := self.members.pop(route, None):
            if member.requested_name is not None:
                del self.by_name[member.requested_name]
            self._assign_roles()

    def _assign_roles(self) -> None:
        eligible = [member for member in self.members.values() if member.gets_role_at is None]
        named = {member.requested_name: member for member in eligible}
        by_role = {role: named[role] for role in self.roles if role in named}
        vacant = dict.fromkeys(role for role in self.roles if role not in by_role)
        movable = [
            member
            for member in eligible
            if (name := member.requested_name) is None
            or (name in self._free_names and name not in by_role)
        ]
        spares = []
        for member in sorted(movable, key=lambda member: member.role is None):
            # An agent that returns, or outlives its coordinator, still signs with its old role.
            if (role := member.role or member.heartbeat.sender) in vacant:
                by_role[role] = member
                del vacant[role]
            else:
                spares.append(member)
        by_role.update(zip(vacant, spares, strict=False))
        for member in self.members.values():
            member.role = None
        for role, member in by_role.items():
            member.role = role
        self.by_role, self.changed = by_role, True

    def _count(self, beat: m.Heartbeat, before: m.Heartbeat | Traffic) -> None:
        for name, total in vars(self._run.traffic).items():
            more = max(0, getattr(beat, name) - getattr(before, name))
            setattr(self._run.traffic, name, min(total + more, m.MAX_INTEGER // 2))

    def _refusal(self, route: str, reason: str) -> Send:
        return Send(route, m.Refuse(*self._run.stamp(), reason))
