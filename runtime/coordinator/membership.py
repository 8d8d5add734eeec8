"""The coordinator's dealings with agents as processes: joining, loss, and who stands in."""

import math
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import fields

from ...core.errors import suggestion
from ...protocol import messages as m
from ...protocol.effects import Kill, Launch, Send, Traffic
from ..options import SwarmOptions
from ..plan.placement import packed_seats
from ..state.run_state import RunState
from .members import Member, Roster


class Crew:
    def __init__(
        self,
        run_state: RunState,
        options: SwarmOptions,
        outputs: list[object],
        gathering_lasts: float,
    ) -> None:
        """`gathering_lasts` is how long after the first agent the others may come."""
        self.roster = Roster()
        self.seats: list[str] = []
        self.needed: list[str] = []
        """The seats that have steps in the current plan."""
        self.lost = set(run_state.topology.absent)
        """The seats whose agents went missing after the run began."""
        self.cuts: set[tuple[str, str]] = set()
        """Pairs of live agents of which the first does not hear the second."""
        self.changed = True
        """Set when the seating may have changed. The coordinator clears it."""
        self.troubled_since: float | None = None
        """On the run's clock: when the trouble began from which the swarm has yet to recover."""
        self.gathering = True
        """Whether it still waits for every agent, whatever `on_loss` says."""
        self._gathering_lasts, self._gathering_ends = gathering_lasts, math.inf
        self._run_state, self._options, self._outputs = run_state, options, outputs
        self._down_until: dict[str, float] = {}

    @property
    def vacant(self) -> list[str]:
        return [seat for seat in self.needed if seat not in self.roster.seated]

    @property
    def absent(self) -> tuple[str, ...]:
        """The followers that should be out of the network. A journal may bring some of its own."""
        if self._options.on_loss == "remove":
            return tuple(sorted(self.lost))
        return tuple(name for name in self._run_state.topology.absent if name in self.lost)

    def next_launch(self, now: float) -> float:
        return min((time for time in self._down_until.values() if time > now), default=math.inf)

    def require(self, needed: Sequence[str]) -> None:
        """Offer the seats of a new plan."""
        agents, followers = self._options.agents, self._run_state.topology.followers
        others = packed_seats(agents) if agents else followers if self._options.per_follower else ()
        self.needed = list(needed)
        before, self.seats = self.seats, list(dict.fromkeys([*needed, *others]))
        if self._options.launches:
            for seat in sorted(set(before).difference(self.seats)):
                self._outputs.append(Kill(seat))
                if member := self.roster.named.get(seat):
                    self.roster.remove(member.route, for_good=True)
        self.lost.intersection_update(self.seats)
        self._reseat()

    # Joining and leaving

    def greet(self, route: str, beat: m.Heartbeat, now: float) -> Member | None:
        """Take a heartbeat. None if it is stale, or its sender is not (or not yet) admitted."""
        if beat.route != route:
            return None
        member = self.roster.members.get(route)
        if member is None:
            return self._admit(route, beat, now)
        last = member.heartbeat
        if beat.serial <= last.serial or beat.name != last.name:
            return None
        member.heartbeat = beat
        self._count(beat, last)
        self.changed |= beat.address != last.address
        if beat.echo is not None and beat.echo == member.rival:
            reason = f"An agent named {beat.name!r} is already running, at {beat.address}."
            self._refuse(beat.echo, f"{reason} Stop that one, or choose another --name.")
        return member

    def _admit(self, route: str, beat: m.Heartbeat, now: float) -> Member | None:
        if beat.leaving:
            return None
        if self.roster.former.get(route):
            self._refuse(route, "Another process has taken this agent's place.")
            return None
        names = [*self._run_state.topology.followers, *self.seats]
        if beat.name is not None and beat.run != self._run_state.run and beat.name not in names:
            hint = suggestion(beat.name, dict.fromkeys(names))
            self._refuse(route, f"The network has no follower {beat.name!r}. {hint}")
            return None
        if beat.name is not None and (holder := self.roster.named.get(beat.name)):
            # A duplicate, or the same agent started again? Only a live holder can answer.
            if holder.heartbeat.address != beat.address:
                holder.rival = route
                self._outputs.append(
                    Send(holder.route, m.Challenge(*self._run_state.stamp(), route))
                )
                return None
            self.lose(holder, "lost its process, and has a new one", now, for_good=True)
        member = self.roster.add(route, beat, now)
        self._gathering_ends = min(self._gathering_ends, now + self._gathering_lasts)
        if beat.run != self._run_state.run:  # or else an earlier coordinator has counted these
            self._count(beat, Traffic())
        self._reseat()
        return member

    def lose(self, member: Member, how: str, now: float, *, for_good: bool) -> None:
        seat = member.seat
        self.roster.remove(member.route, for_good=for_good)
        self.cuts = {pair for pair in self.cuts if member.name not in pair}
        if seat is not None and self._run_state.epoch:
            self._declare_lost(seat, how, now - member.heard)
        if self._options.on_loss == "restart" and not for_good:
            self._outputs.append(Kill(member.name))
        self._reseat()

    def _declare_lost(self, seat: str, how: str, ago: float) -> None:
        self.lost.add(seat)
        self._run_state.note("lost", f"Agent {seat!r} {how}.")
        if seat in self.needed:
            self.trouble(ago)

    def _reseat(self) -> None:
        followers = () if self._options.per_follower else set(self._run_state.topology.followers)
        self.roster.reseat(self.seats, floating=followers)
        for seat in sorted(self.lost.intersection(self.roster.seated)):
            self.lost.remove(seat)
            self._down_until.pop(seat, None)
            self._run_state.note("returned", f"Agent {seat!r} is back.")
        self.changed = True

    def _count(self, beat: m.Heartbeat, before: m.Heartbeat | Traffic) -> None:
        total = self._run_state.traffic
        for name in (field.name for field in fields(Traffic)):
            more = max(0, getattr(beat, name) - getattr(before, name))
            setattr(total, name, min(getattr(total, name) + more, m.MAX_INTEGER // 2))

    def _refuse(self, route: str, reason: str) -> None:
        self._outputs.append(Send(route, m.Refuse(*self._run_state.stamp(), reason)))

    # Watching

    def watch(self, now: float) -> None:
        """Give up on the silent, and have the driver start those who are missing."""
        options = self._options
        for member in self.roster.silent(since=now - options.heartbeat_timeout):
            how = f"has been silent for {options.heartbeat_timeout:g} s"
            self.lose(member, how, now, for_good=False)
        if self.gathering and now >= self._gathering_ends:
            self.gathering, self.changed = False, True
            for seat in self.vacant:
                self._declare_lost(seat, "did not come back", options.heartbeat_timeout)
        if options.launches:
            for seat in self.vacant + sorted(self.lost.difference(self.needed)):
                stays_down = seat in self.lost and options.on_loss != "restart"
                if now >= self._down_until.get(seat, math.inf if stays_down else now):
                    self._outputs.append(Launch(seat))

    def forgive(self, seconds: float, now: float) -> None:
        """The coordinator was not listening for a while, so that silence does not count."""
        self._gathering_ends += seconds
        for member in self.roster.members.values():
            member.heard = max(member.heard, min(member.heard + seconds, now))

    def hold_down(self, seat: str, until: float) -> None:
        """An injected kill has a duration: start the agent again then, and no sooner."""
        self._down_until[seat] = until

    def check_links(self, member: Member, routes: Container[str], now: float) -> None:
        """Name the peers that an agent cannot hear although they are clearly alive.

        `routes` are the epoch's. One that has joined since has no share, and so says nothing.
        """
        recent = now - self._options.heartbeat_timeout / 2
        peers = [self.roster.seated.get(name) for name in member.heartbeat.unheard]
        alive = [p for p in peers if p and p.route in routes and p.joined < recent <= p.heard]
        cuts = {(member.name, p.name) for p in alive}
        for pair in sorted(cuts - self.cuts):
            if pair[::-1] not in self.cuts:
                self._run_state.note("cut", self._describe_cut(*pair))
                self.trouble(self._options.heartbeat_timeout)
        if cuts or self.cuts:
            self.cuts = cuts | {pair for pair in self.cuts if pair[0] != member.name}

    def _describe_cut(self, a: str, b: str) -> str:
        addresses = [self.roster.seated[name].heartbeat.address for name in (a, b)]
        text = (
            f"Agent {a!r} at {addresses[0]} does not hear {b!r} at {addresses[1]}, "
            "though both reach the coordinator."
        )
        if sum(address.startswith(("tcp://127.", "tcp://[::1]")) for address in addresses) == 1:
            text += " Other hosts cannot reach a loopback address: --connect by a LAN address."
        return text

    def trouble(self, ago: float) -> None:
        if self.troubled_since is None:
            self.troubled_since = self._run_state.time - ago

    # Standing in

    def hosts(self) -> dict[str, Member] | None:
        """The agent to compute each needed seat's steps, or None if the run must wait."""
        seated, vacant, options = self.roster.seated, self.vacant, self._options
        hosts = {seat: seated[seat] for seat in self.needed if seat in seated}
        if not vacant:
            self.gathering = False
            return hosts
        starting = options.launches and not self.lost.issuperset(vacant)
        waits = self.gathering or starting or options.on_loss in ("wait", "restart")
        if waits or not seated:
            return None
        load = Counter(dict.fromkeys(hosts, 1))
        for seat in vacant:
            deputy = min(seated, key=load.__getitem__)
            hosts[seat] = seated[deputy]
            load[deputy] += 1
        return hosts

    def health(self, now: float) -> tuple[m.AgentStatus, ...]:
        parked, quiet = set(self._run_state.topology.parked), self._options.heartbeat_timeout * 0.6

        def of_member(member: Member) -> m.AgentStatus:
            health: m.Health = "quiet" if now - member.heard > quiet else "up"
            if health == "up" and (member.seat is None or member.seat in parked):
                health = "parked" if member.seat else "spare"
            return m.AgentStatus(member.name, health, member.heartbeat.address)

        def of_seat(seat: str) -> m.AgentStatus:
            if seat in self.roster.seated:
                return of_member(self.roster.seated[seat])
            if seat in self.lost:
                return m.AgentStatus(seat, "lost", None)
            return m.AgentStatus(seat, "parked" if seat in parked else "missing", None)

        spares = [member for member in self.roster.members.values() if member.seat is None]
        return (*map(of_seat, self.seats), *map(of_member, spares))
