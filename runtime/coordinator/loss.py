"""What happens when an agent falls silent, dies or leaves: the `--on-loss` policies.

An agent that is not heard for the heartbeat time-out is removed from the membership, and its role
is *lost* until an agent holds it again. Meanwhile the policy decides who computes its share. The
default is `restart` where we launch the agents, and `reassign` where they join by themselves.

Each loss stops the swarm for up to a time-out. So where the swarm can do without it, an agent that
is lost again and again must stay up for a while, on *probation*, before it gets its role back.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...protocol import messages as m
from ...protocol.effects import Kill, Launch
from ..options import OnLoss, SwarmOptions
from ..plan.placement import offered_roles, stand_ins
from ..state.run_state import RunState
from .membership import Member, Membership

_LONGEST_PROBATION = 16
"""In time-outs. It is one after the second loss and doubles with each further one, which is any
that comes within twice this long."""


@dataclass(frozen=True)
class Policy:
    waits: bool
    """No epoch opens until the agent is back. Otherwise the survivors take over its share."""
    restarts: bool = False
    """Its process is ended, in case it hangs, and started again."""
    removes: bool = False
    """Its follower and edges are out of the network until it is back."""


POLICIES: dict[OnLoss, Policy] = {
    "restart": Policy(waits=True, restarts=True),
    "wait": Policy(waits=True),
    "reassign": Policy(waits=False),
    "remove": Policy(waits=False, removes=True),
}


class Losses:
    def __init__(
        self, run: RunState, membership: Membership, options: SwarmOptions, join_timeout: float
    ) -> None:
        """Those that have not come `join_timeout` after the first agent are lost too."""
        self.needed: list[str] = []
        """The roles that have steps in the current plan."""
        self.lost = set(run.topology.absent)
        self.gathering = True
        """Whether the run still waits for every agent, whatever the policy."""
        self._join_timeout, self._gathering_ends = join_timeout, math.inf
        self._run, self._membership, self._options = run, membership, options
        self._policy = POLICIES[options.on_loss]
        self._down_until: dict[str, float] = {}
        self._flaps: dict[str, tuple[int, float]] = {}
        """How often each agent has been lost in a row, and when it last was."""
        self._lost_names: set[str] = set()

    @property
    def vacant(self) -> list[str]:
        return [role for role in self.needed if role not in self._membership.by_role]

    @property
    def absent(self) -> tuple[str, ...]:
        """The followers that should be out of the network. A journal may bring some of its own."""
        if self._policy.removes:
            return tuple(sorted(self.lost))
        return tuple(name for name in self._run.topology.absent if name in self.lost)

    @property
    def gone(self) -> set[str]:
        """The lost roles, and the named agents that are lost, whoever holds their roles now."""
        return self.lost | self._lost_names

    def require(self, needed: Sequence[str]) -> list[Kill]:
        """Offer the roles of a new plan, and end the launched agents that it has no role for."""
        membership, followers = self._membership, self._run.topology.followers
        self.needed, roles = list(needed), offered_roles(needed, followers, self._options)
        retired = sorted({*membership.roles} - {*roles}) if self._options.launches else []
        for member in filter(None, map(membership.by_name.get, retired)):
            membership.remove(member.route, for_good=True)
        membership.offer(roles, () if self._options.per_follower else set(followers))
        self.lost.intersection_update(roles)
        self._note_returns()
        return [Kill(role) for role in retired]

    def admit(self, beat: m.Heartbeat, now: float) -> Member:
        if holder := self._membership.by_name.get(beat.name or ""):
            self.lose(holder, "lost its process, and has a new one", now, for_good=True)
        flaps, _ = self._flaps.get(_identity(beat), (0, now))
        probation = None
        if flaps >= 2 and self._membership.by_role:
            probation = min(2 ** (flaps - 2), _LONGEST_PROBATION) * self._options.heartbeat_timeout
        member = self._membership.admit(beat, now, probation and now + probation)
        self._gathering_ends = min(self._gathering_ends, now + self._join_timeout)
        self._note_returns()
        return member

    def review(self, member: Member, now: float) -> None:
        """A heartbeat ends a probation that is served, or that leaves nobody to compute."""
        until = member.gets_role_at
        if until is not None and (now >= until or not self._membership.by_role):
            self._membership.end_probation(member)
            self._note_returns()

    def lose(self, member: Member, how: str, now: float, *, for_good: bool) -> None:
        self._membership.remove(member.route, for_good=for_good)
        if member.role is not None and self._run.epoch:
            self._declare_lost(member.role, how, now - member.heard)
            if not self._policy.waits and self._options.method != "gossip":
                self._count_flap(member, now)
        if member.requested_name is not None and self._run.epoch:
            self._lost_names.add(member.requested_name)
        self._note_returns()  # a spare may have taken the role

    def watch(self, now: float) -> list[Kill | Launch]:
        """Give up on the silent, and have the driver start those that are missing."""
        timeout, effects = self._options.heartbeat_timeout, list[Kill | Launch]()
        for member in list(self._membership.members.values()):
            if member.heard < now - timeout:
                self.lose(member, f"has been silent for {timeout:g} s", now, for_good=False)
                if self._policy.restarts:
                    effects.append(Kill(member.name))
        if self.gathering and now >= self._gathering_ends:
            self.gathering, self._membership.changed = False, True
            for role in self.vacant:
                self._declare_lost(
                    role, "did not come back" if self._run.epoch else "did not join", timeout
                )
        if self._options.launches:
            for role in self.vacant + sorted(self.lost.difference(self.needed)):
                stays_down = role in self.lost and not self._policy.restarts
                if now >= self._down_until.get(role, math.inf if stays_down else now):
                    effects.append(Launch(role))
        return effects

    def hosts(self) -> dict[str, Member] | None:
        """The agent to compute each needed role's steps, or None if the run must wait."""
        by_role = self._membership.by_role
        if vacant := self.vacant:
            starting = self._options.launches and not self.lost.issuperset(vacant)
            if self.gathering or starting or self._policy.waits or not by_role:
                return None
        self.gathering = False
        return {role: by_role[host] for role, host in stand_ins(self.needed, by_role).items()}

    def forgive(self, seconds: float, now: float) -> None:
        """The coordinator was not listening for a while, so that silence does not count."""
        self._gathering_ends += seconds
        for member in self._membership.members.values():
            member.heard = max(member.heard, min(member.heard + seconds, now))

    def hold_down(self, role: str, until: float) -> None:
        self._down_until[role] = until

    def next_launch(self, now: float) -> float:
        return min((time for time in self._down_until.values() if time > now), default=math.inf)

    def _declare_lost(self, role: str, how: str, ago: float) -> None:
        self.lost.add(role)
        self._run.note("lost", f"Agent {role!r} {how}.")
        if role in self.needed and self._run.epoch:
            self._run.note_outage(ago)

    def _count_flap(self, member: Member, now: float) -> None:
        """Each rival is a restart that claimed its name while we still waited for its time-out."""
        clean_since = now - 2 * _LONGEST_PROBATION * self._options.heartbeat_timeout
        self._flaps = {key: past for key, past in self._flaps.items() if past[1] > clean_since}
        key = _identity(member.heartbeat)
        flaps = min(self._flaps.get(key, (0, now))[0] + max(1, member.rivals), 64)
        if flaps >= 2:
            text = (
                f"Agent {member.name!r} keeps failing. It must stay up for a while to get back in."
            )
            self._run.note("flapping", text)
        self._flaps[key] = flaps, now

    def _note_returns(self) -> None:
        by_name = self._membership.by_name
        self._lost_names -= {
            n for n in self._lost_names & by_name.keys() if not by_name[n].gets_role_at
        }
        for role in sorted(self.lost.intersection(self._membership.by_role)):
            self.lost.remove(role)
            self._down_until.pop(role, None)
            self._run.note("returned", f"Agent {role!r} is back.")


def _identity(beat: m.Heartbeat) -> str:
    """What stays the same when an agent starts again: its name, or else its host."""
    return beat.name or beat.address.rpartition(":")[0]
