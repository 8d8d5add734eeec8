"""What the coordinator shares with the observer of a gossiping swarm, and all that drivers, fault
plans and the page use of either: membership, clients, changes to the network, and the run's end.

Commits and events go to the run state, which the driver must save before it carries out any effect.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import TypeAlias

from ...core.circuit.stability import check_period
from ...core.errors import H2SwarmError, InputError, RunError, listing
from ...protocol import codec
from ...protocol import messages as m
from ...protocol.effects import Exit, Intervention, Kill, Launch, Send
from ...protocol.timing import BEATS_PER_TIMEOUT
from ..options import SwarmOptions
from ..plan.round import Plan
from ..state.run_state import RunState
from ..state.topology import Topology, check_edit, describe
from . import status
from .inspection import Inspection
from .loss import Losses
from .membership import Member, Membership
from .states import PHASES, TRANSITIONS, State, Trigger

SupervisorEffect: TypeAlias = Launch | Kill | Inspection | Exit


class Supervisor(ABC):
    name = m.COORDINATOR
    spared = False
    """Whether injected message faults pass it by."""

    def __init__(
        self, run: RunState, options: SwarmOptions, now: float, downtime: float | None = None
    ) -> None:
        """`downtime` is given after an injected crash, which the agents have outlived."""
        self.state, self.run_state, self.options = State.WAITING, run, options
        self.traffic = run.traffic
        self.error: H2SwarmError | None = None
        if (join_timeout := options.join_timeout) is None:
            # Agents that ran before have a time-out to come back. New ones may take their time.
            all_new = not run.epoch or (options.launches and downtime is None)
            join_timeout = math.inf if all_new else options.heartbeat_timeout
        self._membership = Membership(run)
        self._losses = Losses(run, self._membership, options, join_timeout)
        self._clients: dict[str, tuple[m.Query, float]] = {}
        self._effects: list[Send | SupervisorEffect] = []
        self._now = self._watch_at = self._progressed = now
        self._exit_at = math.inf

        self.plan = self._plan(run.topology)
        self._use_plan()
        if run.epoch:
            run.note_resumption(downtime or 0)

    # What each kind does in its own way

    @abstractmethod
    def _make_plan(self, topology: Topology) -> Plan | None:
        """None if no noisy follower reaches a leader. InputError if the network cannot be run."""

    @abstractmethod
    def _use_plan(self) -> None:
        """`plan` and the run's topology are new."""

    @abstractmethod
    def _take(self, member: Member | None, message: m.Message) -> bool:
        """Take any message but a heartbeat or a client's. False if it has no place here."""

    @abstractmethod
    def _answer(self, member: Member, now: float) -> None:
        """Answer a heartbeat with what that agent lacks."""

    @abstractmethod
    def _work(self, now: float, intervene: Intervention) -> None:
        """Do what has become possible or due. RunError ends the run."""

    @property
    @abstractmethod
    def _work_at(self) -> float:
        """When something will be due."""

    # What it is driven by

    @property
    def deadline(self) -> float:
        if self._effects:
            return self._now
        return self._watch_at if self.ended else min(self._watch_at, self._work_at)

    def receive(self, origin: str, message: m.Message, now: float) -> None:
        self._tick(now)
        if member := self._membership.members.get(origin):
            member.heard = max(member.heard, now)
        if isinstance(message, m.Heartbeat):
            if message.route == origin:  # not if it waited on a connection since replaced
                self._on_heartbeat(member, message, now)
        elif isinstance(message, m.Query):
            self._clients[origin] = message, now
            self._send(origin, self.status(message))
        elif isinstance(message, m.Change):
            self._send(origin, self._grant(message))
        elif not self._take(member, message):
            self.traffic.rejected += 1

    def other_version(self, origin: str, version: int) -> None:
        """The header of any answer tells the other side why it gets no further."""
        reason = f"Use protocol version {codec.VERSION}."
        self._send(origin, m.Refuse(*self.run_state.stamp(), reason))

    def advance(
        self, now: float, intervene: Intervention = lambda: math.inf
    ) -> list[Send | SupervisorEffect]:
        self._tick(now)
        if not self.ended:
            try:
                if now >= self._watch_at:
                    self._watch(now)
                self._work(now, intervene)
            except RunError as error:
                self.end(error)
        if self.ended:
            self._wait_for_goodbyes(now)
        return self.take_effects()

    def take_effects(self) -> list[Send | SupervisorEffect]:
        effects, self._effects = self._effects, []
        return effects

    # What it can be asked

    @property
    def idle(self) -> bool:
        return self.state is State.IDLE

    @property
    def ended(self) -> bool:
        return self.state is State.ENDED

    @property
    def phase(self) -> m.Phase:
        return PHASES[self.state]

    @property
    def waiting_for(self) -> str:
        return status.waiting_for(None, self._membership, self._losses)

    @property
    def roles(self) -> list[str]:
        return self._membership.roles

    @property
    def gathering(self) -> bool:
        """Whether it still waits for every agent, whatever `--on-loss` says."""
        return self._losses.gathering

    def agents(self) -> tuple[m.AgentStatus, ...]:
        quiet_since = self._now - self.options.heartbeat_timeout * 0.6
        return tuple(status.agents(self.run_state, self._membership, self._losses, quiet_since))

    def routes(self) -> dict[str, str]:
        """The name of the agent at each route: empty for one that fell silent, and may return."""
        silent = {route: "" for route, for_good in self._membership.former.items() if not for_good}
        return {route: member.name for route, member in self._membership.members.items()} | silent

    def sender_of(self, beat: m.Heartbeat) -> str | None:
        """The member's name, if this is the latest heartbeat that it has been heard by."""
        member = self._membership.members.get(beat.route)
        return member.name if member and member.heartbeat is beat else None

    def status(self, query: m.Query) -> m.Status:
        method, error = self.plan.method if self.plan else "none", self._stop().error
        return status.report(
            self.run_state, query, self.phase, self.waiting_for, error, method, self.agents()
        )

    # What it can be told, between messages

    def exited(self, route: str, now: float) -> None:
        """The driver saw an agent's process end, so there is no need to wait for silence."""
        self._tick(now)
        self._remove(route, "has died", now)
        self._watch_at = now

    def hold_down(self, role: str, until: float) -> None:
        """If this agent is lost, launch it again at that time, and no sooner."""
        self._losses.hold_down(role, until)

    def change(self, edit: m.Edit) -> None:
        """Change the network. InputError if the edit does not fit it."""
        check_edit(edit)
        if self.ended:
            raise InputError("The run has ended. Start it with --follow to change it later.")
        if edit.action == "restart":
            self.run_state.forget_passing_changes()
            self.adopt(Topology.of(self.run_state.start), describe(edit))
        else:
            self.adopt(self.run_state.latest_topology().edited(edit), describe(edit))

    def adopt(self, topology: Topology, cause: str) -> None:
        """Go on with another network, from the weights that it holds and with t = 1."""
        before, self.plan = self.plan, self._plan(topology)
        self.run_state.change(topology, cause)
        if before and self.plan and self.plan.method != before.method:
            self.run_state.note("method", f"Method {self.plan.method}: {self.plan.reason}")
        self._move(Trigger.NETWORK_CHANGED)
        self._use_plan()
        self._watch_at = self._now

    def end(self, error: H2SwarmError | None) -> None:
        """End the run, and tell everyone."""
        if self.ended:
            return
        self._move(Trigger.END)
        self.error, self._exit_at = error, self._now + self.options.heartbeat_timeout
        if error:
            self.run_state.note("failed", str(error))
        for route in self.routes():
            self._dismiss(route)
        for route, (query, _) in self._clients.items():
            self._send(route, self.status(query))

    # Its own work

    def _plan(self, topology: Topology) -> Plan | None:
        settings = self.run_state.settings
        if settings.period and (whole := replace(topology, absent=()).network):
            check_period(whole, settings)  # with the absent, whose return cannot be refused
        return self._make_plan(topology)

    def _follow_absences(self) -> None:
        """Take lost vehicles out of the network, and put returned ones back."""
        run, absent = self.run_state, self._losses.absent
        if absent != run.topology.absent:
            before, after = {*run.topology.absent}, {*absent}
            moves = {"left": sorted(after - before), "returned": sorted(before - after)}
            cause = " and ".join(f"{listing(who)} {how}" for how, who in moves.items() if who)
            self.adopt(replace(run.latest_topology(), absent=absent), cause)

    def _grant(self, request: m.Change) -> m.Changed | m.Refuse:
        run = self.run_state
        if request.request not in run.requests:
            try:
                self.change(request.edit)
            except InputError as error:
                return m.Refuse(*run.stamp(), str(error))
            run.requests.append(request.request)
        return m.Changed(*run.stamp(run.origin), request.request)

    def _on_heartbeat(self, member: Member | None, beat: m.Heartbeat, now: float) -> None:
        if member is None:
            if beat.leaving:
                return
            if objection := self._membership.objection(beat):
                self._effects.append(objection)
                return
            member = self._losses.admit(beat, now)
        elif not self._membership.update(member, beat):
            return
        if refusal := self._membership.refusal_of_rival(member):
            self._effects.append(refusal)
        if beat.leaving:
            self._remove(member.route, "has left", now)
        elif self.ended:
            self._dismiss(member.route)
        else:
            self._losses.review(member, now)
            self._answer(member, now)

    def _remove(self, route: str, how: str, now: float) -> None:
        if (member := self._membership.members.get(route)) and not self.ended:
            self._losses.lose(member, how, now, for_good=True)
        else:
            self._membership.remove(route, for_good=True)

    def _watch(self, now: float) -> None:
        timeout, stall_timeout = self.options.heartbeat_timeout, self.options.stall_timeout
        self._effects += self._losses.watch(now)
        next_look = now + min(timeout, stall_timeout) / BEATS_PER_TIMEOUT
        self._watch_at = min(next_look, self._losses.next_launch(now))
        self._clients = {r: seen for r, seen in self._clients.items() if now - seen[1] < timeout}
        if self.idle:
            self._progressed = now
        if now - self._progressed > stall_timeout:
            waited = f"No progress for {stall_timeout:g} s (--stall-timeout)"
            raise RunError(f"{waited}, waiting for {self.waiting_for}.")

    def _wait_for_goodbyes(self, now: float) -> None:
        self._watch_at = now + self.options.heartbeat_timeout / BEATS_PER_TIMEOUT
        # After a crash, agents that have yet to come back are still out there, waiting to hear.
        awaited = self._losses.gathering and self.run_state.finished and not self.options.launches
        if now >= self._exit_at or not (self._membership.members or awaited):
            self._effects.append(Exit(self.error))

    def _tick(self, now: float) -> None:
        passed, self._now = now - self._now, now
        if self.run_state.epoch and not self.ended:  # the run's clock starts once all have come
            self.run_state.time += passed
        if passed > self.options.heartbeat_timeout / 2:  # we were frozen, or busy planning
            self._losses.forgive(passed, now)
            self._progressed += passed

    def _move(self, trigger: Trigger) -> None:
        self.state = TRANSITIONS[self.state, trigger]

    def _dismiss(self, route: str) -> None:
        self._send(route, self._stop())

    def _stop(self) -> m.Stop:
        return m.Stop(*self.run_state.stamp(), str(self.error) if self.error else None)

    def _send(self, route: str, message: m.Message) -> None:
        self._effects.append(Send(route, message))
