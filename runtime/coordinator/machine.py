"""The coordinator, as a state machine without I/O. `states` says how it moves.

It plans and commits, and computes no pass. It never resends by itself: it answers each heartbeat
with what that agent lacks. Commits and events go to the run state, which the driver must save
before it carries out any effect.
"""

import math
from dataclasses import replace
from typing import TypeAlias

from ...core.circuit.stability import check_period
from ...core.errors import H2SwarmError, InputError, RunError, counted, listing
from ...protocol import codec
from ...protocol import messages as m
from ...protocol.effects import Exit, Intervention, Kill, Launch, Send
from ...protocol.timing import BEATS_PER_TIMEOUT, WINDOW
from ..options import SwarmOptions
from ..plan.placement import step_roles
from ..plan.round import Plan, bounded, make_plan, update_rule
from ..state.run_state import RunState
from ..state.topology import Topology, check_edit, describe
from . import status
from .blocked import BlockedPairs
from .epoch import Epoch, layout_of
from .inspection import Inspection
from .loss import Losses
from .membership import Member, Membership
from .neighbourhood import Neighbourhoods
from .states import PHASES, TRANSITIONS, State, Trigger

CoordinatorEffect: TypeAlias = Launch | Kill | Inspection | Exit

_DEBOUNCE = 0.05
"""Agents that come or go within so many seconds cost one new epoch, not one each."""
_SECONDS_A_STEP = 5e-5
"""An agent cannot heartbeat while it takes in a share, so a large one earns it more time."""


class Coordinator:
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
        # Agents that ran before have a time-out to come back. New ones may take their time.
        all_new = not run.epoch or (options.launches and downtime is None)
        self._membership = Membership(run)
        join_timeout = math.inf if all_new else options.heartbeat_timeout
        if options.join_timeout is not None:
            join_timeout = options.join_timeout
        self._losses = Losses(run, self._membership, options, join_timeout)
        self._blocked = BlockedPairs(run, options.heartbeat_timeout)
        self._neighbourhoods = Neighbourhoods(run)
        self._epoch: Epoch | None = None
        self._inspection: Inspection | None = None
        self._clients: dict[str, tuple[m.Query, float]] = {}
        self._effects: list[Send | CoordinatorEffect] = []
        self._now = self._watch_at = self._progressed = self._paced_until = now
        self._regroup_at = self._exit_at = math.inf

        self._use(self._make_plan(run.topology))
        if self.plan and run.current and self.plan.method != run.current.method:
            raise InputError(
                f"The journal's run uses --method {run.current.method}, and the methods differ "
                "in their last bits. Give that method, or another --state directory."
            )
        if run.epoch:
            run.note_resumption(downtime or 0)

    # What it is driven by

    @property
    def deadline(self) -> float:
        if self._effects:
            return self._now
        if self.ended:
            return self._watch_at
        paced = self._paced_until if self._paced_until > self._now else math.inf
        announce = self._epoch.rounds.announce_at if self._epoch else math.inf
        return min(self._watch_at, self._regroup_at, paced, announce)

    def receive(self, origin: str, message: m.Message, now: float) -> None:
        self._tick(now)
        if member := self._membership.members.get(origin):
            member.heard = max(member.heard, now)
        epoch = self._epoch
        if epoch and not (origin in epoch.hosts and self.run_state.is_current(message)):
            epoch = None
        match message:
            case m.Report():
                if epoch and not epoch.rounds.record(origin, message):
                    self.traffic.rejected += 1
            case m.Heartbeat():
                if message.route == origin:  # not if it waited on a connection since replaced
                    self._on_heartbeat(member, message, now)
            case m.Samples():
                if epoch and self._inspection:
                    self._inspection.add(message)
            case m.Subscribe():
                if member:
                    member.subscribed = True
                    self._send_weights(member)
            case m.Failure():
                if epoch:
                    epoch.rounds.record_failure(message)
            case m.Query():
                self._clients[origin] = message, now
                self._send(origin, self.status(message))
            case m.Change():
                self._send(origin, self._grant(message))
            case _:
                self.traffic.rejected += 1

    def other_version(self, origin: str, version: int) -> None:
        """The header of any answer tells the other side why it gets no further."""
        reason = f"Use protocol version {codec.VERSION}."
        self._send(origin, m.Refuse(*self.run_state.stamp(), reason))

    def advance(
        self, now: float, intervene: Intervention = lambda: math.inf
    ) -> list[Send | CoordinatorEffect]:
        self._tick(now)
        if not self.ended:
            try:
                self._work(now, intervene)
            except RunError as error:
                self.end(error)
        if self.ended:
            self._wait_for_goodbyes(now)
        return self.take_effects()

    def take_effects(self) -> list[Send | CoordinatorEffect]:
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
        """A running swarm shows as waiting while it lacks an agent or a link, or is overdue."""
        if self.state is State.RUNNING:
            epoch, quiet = self._whole_epoch, self._now - self._progressed - self.options.pace
            if (
                epoch is None
                or epoch.is_blocked
                or quiet > max(1.0, 3 * epoch.rounds.resend_timeout)
            ):
                return "waiting"
        return PHASES[self.state]

    @property
    def waiting_for(self) -> str:
        return status.waiting_for(self._whole_epoch, self._membership, self._losses)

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
        plan = self._make_plan(topology)
        self.run_state.change(topology, cause)
        if plan and self.plan and plan.method != self.plan.method:
            self.run_state.note("method", f"Method {plan.method}: {plan.reason}")
        self._close_epoch(Trigger.NETWORK_CHANGED)
        self._use(plan)
        self._regroup_at = self._watch_at = self._now

    def inspect(self, input: str) -> None:
        """Ask the agents for one tree's values in the last round. An `Inspection` may follow."""
        epoch = self._epoch
        if epoch and epoch.rounds.begun and (signals := epoch.plan.trees.get(input)):
            number = epoch.rounds.window.committed
            self._inspection = Inspection(input, number, signals)
            request = m.Inspect(*self.run_state.stamp(number), signals.first, signals.end)
            for route in epoch.hosts:
                self._send(route, request)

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

    # Each turn

    def _work(self, now: float, intervene: Intervention) -> None:
        run = self.run_state
        if now >= self._watch_at:
            self._watch(now)
        if self._membership.changed:
            self._regroup_at = min(self._regroup_at, now + _DEBOUNCE)
        self._commit(now, intervene)
        if now >= self._regroup_at and self._regroup(now):
            intervene()
            for member in self._membership.members.values():
                self._assign(member, now)
        if self._inspection and self._inspection.complete:
            self._effects.append(self._inspection)
            self._inspection = None
        self._check_idle()
        if run.finished and not (self.options.follow or run.will_undo):
            self.end(None)
        elif self._epoch and now >= self._epoch.rounds.announce_at:
            self._epoch.rounds.announced(now)
            for member in self._membership.members.values():
                self._send_commit(member, self._epoch)
                self._send_weights(member)

    def _watch(self, now: float) -> None:
        timeout, stall_timeout = self.options.heartbeat_timeout, self.options.stall_timeout
        self._effects += self._losses.watch(now)
        next_look = now + min(timeout, stall_timeout) / BEATS_PER_TIMEOUT
        self._watch_at = min(next_look, self._losses.next_launch(now))
        self._clients = {r: seen for r, seen in self._clients.items() if now - seen[1] < timeout}
        if self.idle:
            self._progressed = now
            self._note_recovery()
        if now - self._progressed > stall_timeout:
            waited = f"No progress for {stall_timeout:g} s (--stall-timeout)"
            raise RunError(f"{waited}, waiting for {self.waiting_for}.")

    def _commit(self, now: float, intervene: Intervention) -> None:
        run, pace, limit = self.run_state, self.options.pace, intervene()
        while (epoch := self._epoch) and not epoch.unlinked and limit is not None:
            epoch.rounds.open(now, int(now >= self._paced_until) if pace else WINDOW, limit)
            before = run.round
            if not epoch.rounds.commit_next(now):
                return
            if run.round > before:
                self._progressed, self._paced_until = now, now + pace
                self._note_recovery()
                if run.finished and run.converged:
                    run.note("converged", f"Converged in round {run.round}.")
                limit = intervene()

    def _check_idle(self) -> None:
        run = self.run_state
        if run.finished if self.plan else self.options.follow or run.will_undo:
            self._move(Trigger.NOTHING_TO_DO)
        elif self.idle:  # all are parked, and the change that was awaited has been refused
            self._move(Trigger.NETWORK_CHANGED)

    def _note_recovery(self) -> None:
        epoch = self._whole_epoch if self.run_state.in_outage else None
        if epoch and epoch.rounds.begun and not (epoch.is_blocked or self._membership.changed):
            self.run_state.note_recovery()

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

    # Plans and epochs

    def _make_plan(self, topology: Topology) -> Plan | None:
        """A network that has changed may have left the paper's class, and the run must go on."""
        method = self.options.first_method
        if method == "tree" and topology != Topology.of(self.run_state.start):
            method = "auto"
        settings, network = self.run_state.settings, topology.network
        if settings.period and (whole := replace(topology, absent=()).network):
            check_period(whole, settings)  # with the absent, whose return cannot be refused
        return bounded(make_plan(network, method), network, settings) if network else None

    def _use(self, plan: Plan | None) -> None:
        self.plan, network = plan, self.run_state.topology.network
        self._step_roles = step_roles(plan, network, self.options) if plan and network else []
        self._effects += self._losses.require(list(dict.fromkeys(self._step_roles)))
        self._check_idle()

    def _grant(self, request: m.Change) -> m.Changed | m.Refuse:
        run = self.run_state
        if request.request not in run.requests:
            try:
                self.change(request.edit)
            except InputError as error:
                return m.Refuse(*run.stamp(), str(error))
            run.requests.append(request.request)
        return m.Changed(*run.stamp(run.origin), request.request)

    def _regroup(self, now: float) -> bool:
        """Open a new epoch if the agents at hand are not those of the current one."""
        run, losses = self.run_state, self._losses
        if not run.epoch:  # while the first agents come, each is progress
            self._progressed = now
        if (absent := losses.absent) != run.topology.absent:
            before, after = {*run.topology.absent}, {*absent}
            moves = {"left": sorted(after - before), "returned": sorted(before - after)}
            cause = " and ".join(f"{listing(who)} {how}" for how, who in moves.items() if who)
            self.adopt(replace(run.latest_topology(), absent=absent), cause)
        hosts, self._membership.changed, self._regroup_at = losses.hosts(), False, math.inf
        if not (hosts and self.plan):
            return False
        if (epoch := self._epoch) and not epoch.is_blocked and epoch.layout == layout_of(hosts):
            return False
        run.epoch += 1
        blocked = self._blocked.among(self._membership.members.values(), now)
        self._epoch, self._inspection = (
            Epoch(run, self.plan, self._step_roles, hosts, blocked),
            None,
        )
        for member in self._membership.members.values():
            member.has_share_since = math.inf
        self._move(Trigger.EPOCH_OPENED)
        run.agents = len(self._epoch.hosts)
        cover = f", standing in for {listing(losses.vacant)}" if losses.vacant else ""
        text = f"Epoch {run.epoch} starts at round {self._epoch.rounds.first}"
        run.note("epoch", f"{text} on {counted(run.agents, 'agent')}{cover}.")
        return True

    def _close_epoch(self, trigger: Trigger) -> None:
        self._move(trigger)
        self._epoch, self._membership.changed = None, True

    @property
    def _whole_epoch(self) -> Epoch | None:
        """The open epoch, unless it has lost an agent."""
        epoch = self._epoch
        return epoch if epoch and self._membership.members.keys() >= epoch.hosts.keys() else None

    # Heartbeats and their answers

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

    def _answer(self, member: Member, now: float) -> None:
        run, beat, epoch = self.run_state, member.heartbeat, self._epoch
        timeout, current = self.options.heartbeat_timeout, run.is_current(beat)
        hosting = epoch is not None and member.route in epoch.hosts
        if beat.run == run.run and beat.epoch > run.epoch:  # we resumed from an old journal
            run.epoch = beat.epoch
            self._close_epoch(Trigger.EPOCH_CLOSED)
        elif epoch and hosting and member.route not in epoch.unlinked and not current:
            # It had our share, and dropped it for a delayed message of an earlier run.
            self._close_epoch(Trigger.EPOCH_CLOSED)
        if (epoch := self._epoch) is None:
            self._send(member.route, m.Standby(*run.stamp(), member.name, timeout))
        elif current:
            self._check_links(member, epoch, now)
            self._send_commit(member, epoch)
        elif now - member.assigned >= epoch.rounds.resend_timeout:
            self._assign(member, now)
        self._send_weights(member)

    def _check_links(self, member: Member, epoch: Epoch, now: float) -> None:
        beat = member.heartbeat
        if member.has_share_since == math.inf:
            member.has_share_since = now
            if not member.missed_a_heartbeat and member.assigned > -math.inf:
                epoch.rounds.note_round_trip(now - member.assigned)
        if beat.linked and member.route in epoch.unlinked:
            epoch.unlinked.remove(member.route)
            if not epoch.unlinked:
                self._move(Trigger.ALL_LINKED)
        unheard = filter(None, map(self._membership.by_role.get, beat.unheard))
        if self._blocked.check(member, unheard, now):
            # Two more heartbeats of each agent will name the other pairs.
            wait = 2 * self.options.heartbeat_timeout / BEATS_PER_TIMEOUT
            epoch.is_blocked, self._regroup_at = True, min(self._regroup_at, now + wait)

    def _remove(self, route: str, how: str, now: float) -> None:
        if (member := self._membership.members.get(route)) and not self.ended:
            self._losses.lose(member, how, now, for_good=True)
        else:
            self._membership.remove(route, for_good=True)

    def _assign(self, member: Member, now: float) -> None:
        if (epoch := self._epoch) is None:
            return
        run, share = self.run_state, epoch.shares.get(member.route, m.Share())
        terms = member.name, self.options.heartbeat_timeout, epoch.rounds.resend_timeout
        update = update_rule(run.settings, run.origin)
        self._send(member.route, m.Assign(*run.stamp(epoch.rounds.first), *terms, update, share))
        member.assigned = now
        member.heard = max(member.heard, now + _SECONDS_A_STEP * len(share.steps))

    def _send_commit(self, member: Member, epoch: Epoch) -> None:
        committed, horizon = epoch.rounds.window
        stamp = self.run_state.stamp(committed)
        self._send(member.route, m.Commit(*stamp, horizon, epoch.rounds.resend_timeout))

    def _send_weights(self, member: Member) -> None:
        if member.heartbeat.wants_weights and self.run_state.committed:
            follower, serial = member.requested_name or member.name, member.heartbeat.serial
            age = 0.0 if self.idle else self._now - self._progressed
            links = self._neighbourhoods.of(follower, self._losses.gone, serial, age)
            self._send(member.route, links if member.subscribed else links.plain())

    def _dismiss(self, route: str) -> None:
        if member := self._membership.members.get(route):
            self._send_weights(member)
        self._send(route, self._stop())

    def _stop(self) -> m.Stop:
        return m.Stop(*self.run_state.stamp(), str(self.error) if self.error else None)

    def _send(self, route: str, message: m.Message) -> None:
        self._effects.append(Send(route, message))
