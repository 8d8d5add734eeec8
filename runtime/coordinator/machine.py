"""The coordinator, as a state machine without I/O. `states` says how it moves.

It plans, opens epochs and commits, and computes no pass. It never resends by itself: it answers
each heartbeat with what that agent lacks.
"""

import math

from ...core.errors import InputError, counted, listing
from ...protocol import messages as m
from ...protocol.effects import Intervention
from ...protocol.timing import BEATS_PER_TIMEOUT, WINDOW
from ..options import SwarmOptions
from ..plan.methods import make_plan
from ..plan.placement import step_roles
from ..plan.round import Plan, bounded
from ..state.run_state import RunState
from ..state.topology import Topology
from . import status
from .blocked import BlockedPairs
from .epoch import Epoch, layout_of
from .inspection import Inspection
from .membership import Member
from .neighbourhood import Neighbourhoods
from .states import PHASES, State, Trigger
from .supervisor import Supervisor

_DEBOUNCE = 0.05
"""Agents that come or go within so many seconds cost one new epoch, not one each."""
_SECONDS_A_STEP = 5e-5
"""An agent cannot heartbeat while it takes in a share, so a large one earns it more time."""


class Coordinator(Supervisor):
    def __init__(
        self, run: RunState, options: SwarmOptions, now: float, downtime: float | None = None
    ) -> None:
        self._blocked = BlockedPairs(run, options.heartbeat_timeout)
        self._neighbourhoods = Neighbourhoods(run)
        self._epoch: Epoch | None = None
        self._inspection: Inspection | None = None
        self._paced_until, self._regroup_at = now, math.inf
        super().__init__(run, options, now, downtime)
        if self.plan and run.current and self.plan.method != run.current.method:
            raise InputError(
                f"The journal's run uses --method {run.current.method}, and the methods differ "
                "in their last bits. Give that method, or another --state directory."
            )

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

    def adopt(self, topology: Topology, cause: str) -> None:
        super().adopt(topology, cause)
        self._epoch, self._regroup_at = None, self._now

    def inspect(self, input: str) -> None:
        """Ask the agents for one tree's values in the last round. An `Inspection` may follow."""
        epoch = self._epoch
        if epoch and epoch.rounds.begun and (signals := epoch.plan.trees.get(input)):
            number = epoch.rounds.window.committed
            self._inspection = Inspection(input, number, signals)
            request = m.Inspect(*self.run_state.stamp(number), signals.first, signals.end)
            for route in epoch.hosts:
                self._send(route, request)

    def _take(self, member: Member | None, message: m.Message) -> bool:
        epoch, route = self._epoch, member.route if member else ""
        if epoch and not (route in epoch.hosts and self.run_state.is_current(message)):
            epoch = None
        match message:
            case m.Report() if epoch:
                return epoch.rounds.record(route, message)
            case m.Failure() if epoch:
                epoch.rounds.record_failure(message)
            case m.Samples() if epoch and self._inspection:
                self._inspection.add(message)
            case m.Subscribe() if member:
                member.subscribed = True
                self._send_weights(member)
        return isinstance(message, (m.Report, m.Failure, m.Samples, m.Subscribe))

    # Each turn

    @property
    def _work_at(self) -> float:
        paced = self._paced_until if self._paced_until > self._now else math.inf
        announce = self._epoch.rounds.announce_at if self._epoch else math.inf
        return min(self._regroup_at, paced, announce)

    def _work(self, now: float, intervene: Intervention) -> None:
        run = self.run_state
        if self.idle:
            self._note_recovery()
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

    # Plans and epochs

    def _make_plan(self, topology: Topology) -> Plan | None:
        """A network that has changed may have left the paper's class, and the run must go on."""
        method = self.options.first_method
        if method == "tree" and topology != Topology.of(self.run_state.start):
            method = "auto"
        settings, network = self.run_state.settings, topology.network
        if network is None:
            return None
        return bounded(make_plan(network, method, self.options.agents), network, settings)

    def _use_plan(self) -> None:
        plan, network = self.plan, self.run_state.topology.network
        self._step_roles = step_roles(plan, network, self.options) if plan and network else []
        self._effects += self._losses.require(list(dict.fromkeys(self._step_roles)))
        self._check_idle()

    def _regroup(self, now: float) -> bool:
        """Open a new epoch if the agents at hand are not those of the current one."""
        run, losses = self.run_state, self._losses
        if not run.epoch:  # while the first agents come, each is progress
            self._progressed = now
        self._follow_absences()
        hosts, self._membership.changed, self._regroup_at = losses.hosts(), False, math.inf
        if not (hosts and self.plan):
            return False
        if (epoch := self._epoch) and not epoch.is_blocked and epoch.layout == layout_of(hosts):
            return False
        if not self.plan.fits([hosts[role].route for role in self._step_roles]):
            return False  # too few agents are left, so wait for the others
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

    def _close_epoch(self) -> None:
        self._move(Trigger.EPOCH_CLOSED)
        self._epoch, self._membership.changed = None, True

    @property
    def _whole_epoch(self) -> Epoch | None:
        """The open epoch, unless it has lost an agent."""
        epoch = self._epoch
        return epoch if epoch and self._membership.members.keys() >= epoch.hosts.keys() else None

    # Answers to heartbeats

    def _answer(self, member: Member, now: float) -> None:
        run, beat, epoch = self.run_state, member.heartbeat, self._epoch
        timeout, current = self.options.heartbeat_timeout, run.is_current(beat)
        hosting = epoch is not None and member.route in epoch.hosts
        if beat.run == run.run and beat.epoch > run.epoch:  # we resumed from an old journal
            run.epoch = beat.epoch
            self._close_epoch()
        elif epoch and hosting and member.route not in epoch.unlinked and not current:
            # It had our share, and dropped it for a delayed message of an earlier run.
            self._close_epoch()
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
        peers = filter(None, map(self._membership.by_role.get, beat.unheard))
        unheard = [peer for peer in peers if peer.route in epoch.hosts]  # not a successor
        if self._blocked.check(member, unheard, now):
            # Two more heartbeats of each agent will name the other pairs.
            wait = 2 * self.options.heartbeat_timeout / BEATS_PER_TIMEOUT
            epoch.is_blocked, self._regroup_at = True, min(self._regroup_at, now + wait)

    def _assign(self, member: Member, now: float) -> None:
        if (epoch := self._epoch) is None:
            return
        assign = epoch.assignment(member, self.options.heartbeat_timeout)
        self._send(member.route, assign)
        member.assigned = now
        work = epoch.plan.work(assign.share.steps)
        member.heard = max(member.heard, now + _SECONDS_A_STEP * work)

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
        super()._dismiss(route)
