"""The coordinator, as a state machine without I/O. It plans and commits; it computes no pass.

    waiting     for agents, or for their links to each other
    running     an epoch is open: collect the reports, commit each round that is whole, in order
    idle        the stopping rule is met, and the run stays up for changes
    ended       tell the agents to stop, and wait for their goodbyes

An epoch is one plan on one set of agents. When either changes, a new epoch starts from the last
committed weights. Since a round is a pure function of its weights, that is all of recovery.

The coordinator never resends by itself. It answers each heartbeat with what that agent lacks.
"""

import math
from dataclasses import replace

from ...core.errors import H2SwarmError, InputError, RunError, counted, listing
from ...protocol import codec
from ...protocol import messages as m
from ...protocol.effects import Exit, Send
from ...protocol.messages import COORDINATOR, WINDOW
from ..agent.dataflow import update_rule
from ..agent.machine import BEATS_PER_TIMEOUT
from ..faults.injector import Injector
from ..options import SwarmOptions
from ..plan.placement import seat_steps
from ..plan.round import Plan, make_plan
from ..state.run_state import RunState
from ..state.topology import Topology, check_edit, describe
from . import status
from .epoch import Epoch, Inspection, layout_of
from .members import Member
from .membership import Crew

_SETTLING = 0.05
"""Agents that come or go within so many seconds cost one new epoch, not one each."""
_SECONDS_A_STEP = 5e-5
"""An agent cannot heartbeat while it takes in a share, so a large one earns it more time."""


class Coordinator:
    """Beside sends, it puts out `Launch`, `Kill`, `Crash`, `Inspection`, `Exit`, own `Faults`.

    Commits and events go to the run state, which the driver must save before it sends.
    """

    name = COORDINATOR

    def __init__(
        self, run_state: RunState, options: SwarmOptions, now: float, downtime: float | None = None
    ) -> None:
        """`downtime` is given after an injected crash, which the agents have outlived."""
        self.run_state, self.options, self.traffic = run_state, options, run_state.traffic
        self.epoch: Epoch | None = None
        self.outcome: Exit | None = None
        self._outputs: list[object] = []
        # Agents that ran before have a time-out to come back. New ones may take their time.
        all_new = not run_state.epoch or (options.launches and downtime is None)
        gathering_lasts = math.inf if all_new else options.heartbeat_timeout
        self.crew = Crew(run_state, options, self._outputs, gathering_lasts)
        self.injector = Injector(options.faults, run_state, self.crew, self._outputs, self._adopt)
        self._now = self._watch_at = self._progressed = now
        self._regroup_at = self._exit_at = math.inf
        self._paced_until = now
        self._inspection: Inspection | None = None
        self._clients: dict[str, tuple[m.Query, float]] = {}

        self._use(self._make_plan(run_state.topology))
        if self.plan and run_state.current and self.plan.method != run_state.current.method:
            raise InputError(
                f"The journal's run uses --method {run_state.current.method}, and the methods "
                "differ in their last bits. Give that method, or another --state directory."
            )
        if run_state.epoch:
            run_state.time += downtime or 0
            run_state.note("resumed", f"The coordinator resumes after round {run_state.round}.")
            self.crew.trouble(downtime or 0)

    @property
    def idle(self) -> bool:
        """Whether there is nothing to compute, and nothing wrong with that."""
        if self.plan is None:
            return self.options.follow or self.injector.schedule.will_undo
        return self.run_state.finished

    @property
    def stalled(self) -> bool:
        """Whether a commit is overdue by more than a few resends would explain."""
        patience = self.epoch.resend_timeout if self.epoch else 0.0
        return self._now - self._progressed > self.options.pace + max(1.0, 3 * patience)

    @property
    def deadline(self) -> float:
        if self._outputs:
            return self._now
        if self.outcome:
            return self._watch_at
        times = [self._watch_at, self._regroup_at, self.injector.deadline(self._now)]
        if self._paced_until > self._now:
            times.append(self._paced_until)
        if self.epoch:
            times.append(self.epoch.announce_at)
        return min(times)

    def receive(self, origin: str, message: m.Message, now: float) -> None:
        self._tick(now)
        if member := self.crew.roster.members.get(origin):
            member.heard = max(member.heard, now)
        hosting = self.epoch and origin in self.epoch.hosts and self._is_current(message)
        epoch = self.epoch if hosting else None
        match message:
            case m.Report():
                if epoch and not epoch.record(origin, message):
                    self.traffic.rejected += 1
            case m.Heartbeat():
                if member := self.crew.greet(origin, message, now):
                    self._answer(member, now)
            case m.Samples():
                if epoch and self._inspection:
                    self._inspection.add(message)
            case m.Failure():
                if epoch:
                    epoch.record_failure(message)
            case m.Query():
                self._clients[origin] = message, now
                self._send(origin, status.report(self, message, now))
            case m.Change():
                self._send(origin, self._grant(message))
            case _:
                self.traffic.rejected += 1

    def other_version(self, origin: str, version: int) -> None:
        """The header of any answer tells the other side why it gets no further."""
        self._send(
            origin, m.Refuse(*self.run_state.stamp(), f"Use protocol version {codec.VERSION}.")
        )

    def advance(self, now: float) -> list[object]:
        self._tick(now)
        if self.outcome is None:
            try:
                self._work(now)
            except RunError as error:
                self.end(error)
        if self.outcome is not None:
            self._wait_for_goodbyes(now)
        outputs = self._outputs.copy()
        self._outputs.clear()
        return outputs

    # What the driver may ask between messages

    def exited(self, route: str, now: float) -> None:
        """The driver saw an agent's process end, so there is no need to wait for silence."""
        self._tick(now)
        member = self.crew.roster.members.get(route)
        if member and self.outcome is None:
            self.crew.lose(member, "has died", now, for_good=True)
        else:
            self.crew.roster.remove(route, for_good=True)
        self._watch_at = now

    def change(self, edit: m.Edit) -> None:
        """Change the network. InputError if the edit does not fit it."""
        check_edit(edit)
        if self.outcome:
            raise InputError("The run has ended. Start it with --follow to change it later.")
        topology = self.run_state.latest_topology()
        if edit.action == "restart":
            topology = Topology.of(self.run_state.start)
            self.injector.schedule.forget_changes()
        else:
            topology = topology.edited(edit)
        self._adopt(topology, describe(edit))

    def inspect(self, input: str) -> None:
        """Ask the agents for one tree's values in the last round. An `Inspection` may follow."""
        epoch = self.epoch
        if epoch and epoch.done >= epoch.first and (signals := epoch.plan.trees.get(input)):
            self._inspection = Inspection(epoch.done, signals)
            request = m.Inspect(*self.run_state.stamp(epoch.done), signals.first, signals.end)
            for route in epoch.hosts:
                self._send(route, request)

    def end(self, error: H2SwarmError | None) -> None:
        """End the run, and tell everyone."""
        if self.outcome is not None:
            return
        self.outcome, self._exit_at = Exit(error), self._now + self.options.heartbeat_timeout
        if error:
            self.run_state.note("failed", str(error))
        self.injector.calm()
        roster = self.crew.roster
        for member in roster.members.values():
            self._dismiss(member)
        for route in (route for route, for_good in roster.former.items() if not for_good):
            self._send(route, self._stop())
        for route, (query, _) in self._clients.items():
            self._send(route, status.report(self, query, self._now))

    # Planning

    def _make_plan(self, topology: Topology) -> Plan | None:
        """A network that has changed may have left the paper's class, and the run must go on."""
        method = self.options.first_method
        if method == "tree" and topology != Topology.of(self.run_state.start):
            method = "auto"
        return make_plan(topology.network, method) if topology.network else None

    def _use(self, plan: Plan | None) -> None:
        self.plan, network = plan, self.run_state.topology.network
        self._step_seats = seat_steps(plan, network, self.options) if plan and network else []
        self.crew.require(list(dict.fromkeys(self._step_seats)))

    def _adopt(self, topology: Topology, cause: str) -> None:
        """Go on with another network, from the weights that it holds and with t = 1."""
        plan, before = self._make_plan(topology), self.run_state.topology
        self.run_state.change(topology)
        self.run_state.note("change", f"The network changed: {cause}.")
        if parked := [name for name in topology.parked if name not in before.parked]:
            self.run_state.note(
                "parked", f"Cut off from every leader, and parked: {listing(parked)}."
            )
        active = topology.network.followers if topology.network else ()
        if linked := [name for name in before.parked if name in active]:
            self.run_state.note("unparked", f"Linked to a leader again: {listing(linked)}.")
        if plan and self.plan and plan.method != self.plan.method:
            self.run_state.note("method", f"Method {plan.method}: {plan.reason}")
        self._use(plan)
        self.epoch = None
        self._regroup_at = self._watch_at = self._now

    def _follow_absences(self, absent: tuple[str, ...]) -> None:
        before, after = {*self.run_state.topology.absent}, {*absent}
        moves = {"left": after - before, "returned": before - after}
        cause = " and ".join(f"{listing(sorted(who))} {how}" for how, who in moves.items() if who)
        self._adopt(replace(self.run_state.latest_topology(), absent=absent), cause)

    def _grant(self, request: m.Change) -> m.Changed | m.Refuse:
        if request.request not in self.run_state.requests:
            try:
                self.change(request.edit)
            except InputError as error:
                return m.Refuse(*self.run_state.stamp(), str(error))
            self.run_state.requests.append(request.request)
        return m.Changed(*self.run_state.stamp(self.run_state.origin), request.request)

    # Epochs

    def _work(self, now: float) -> None:
        if now >= self._watch_at:
            self._watch(now)
        if self.crew.changed:
            self._regroup_at = min(self._regroup_at, now + _SETTLING)
        self._commit(now)
        if now >= self._regroup_at:
            self._regroup(now)
        if self._inspection and self._inspection.complete:
            self._outputs.append(self._inspection)
            self._inspection = None
        if self.run_state.finished and not (
            self.options.follow or self.injector.schedule.will_undo
        ):
            self.end(None)
        else:
            self._announce(now)

    def _watch(self, now: float) -> None:
        timeout, patience = self.options.heartbeat_timeout, self.options.stall_timeout
        self.crew.watch(now)
        self._watch_at = min(
            now + min(timeout, patience) / BEATS_PER_TIMEOUT, self.crew.next_launch(now)
        )
        self._clients = {r: seen for r, seen in self._clients.items() if now - seen[1] < timeout}
        if self.idle:
            self._progressed = now
        if self.idle and self.epoch and self.epoch.done >= self.epoch.first:
            self._note_recovery()
        if now - self._progressed > patience:
            waiting = status.waiting_for(self)
            raise RunError(
                f"No progress for {patience:g} s (--stall-timeout), waiting for {waiting}."
            )

    def _regroup(self, now: float) -> None:
        """Open a new epoch if the agents at hand are not those of the current one."""
        run_state, crew = self.run_state, self.crew
        if not run_state.epoch:  # while the first agents come, each is progress
            self._progressed = now
        if crew.absent != run_state.topology.absent:
            self._follow_absences(crew.absent)
        hosts, network = crew.hosts(), run_state.topology.network
        crew.changed, self._regroup_at = False, math.inf
        if not (hosts and network and self.plan):
            return
        if self.epoch and self.epoch.layout == layout_of(hosts):
            return
        run_state.epoch += 1
        self.epoch = Epoch(
            number=run_state.epoch,
            first=max(run_state.round, run_state.origin),
            network=run_state.current.network if run_state.current else network,
            settings=run_state.settings,
            plan=self.plan,
            step_seats=self._step_seats,
            hosts=hosts,
        )
        run_state.agents, self._inspection = len(self.epoch.hosts), None
        crew.cuts.clear()
        cover = f", standing in for {listing(crew.vacant)}" if crew.vacant else ""
        text = f"Epoch {run_state.epoch} starts at round {self.epoch.first}"
        run_state.note("epoch", f"{text} on {counted(run_state.agents, 'agent')}{cover}.")
        self.injector.advance(now)  # so that faults from the start act on the first message
        for member in crew.roster.members.values():
            self._assign(member, now)

    def _assign(self, member: Member, now: float) -> None:
        if (epoch := self.epoch) is None:
            return
        run_state, share = self.run_state, epoch.share(member.route)
        update = update_rule(run_state.settings, run_state.origin)
        terms = member.name, self.options.heartbeat_timeout, epoch.resend_timeout
        self._send(member.route, m.Assign(*run_state.stamp(epoch.first), *terms, update, share))
        member.assigned = now
        member.heard = max(member.heard, now + _SECONDS_A_STEP * len(share.steps))

    def _answer(self, member: Member, now: float) -> None:
        beat, epoch, run_state = member.heartbeat, self.epoch, self.run_state
        if beat.leaving:
            if self.outcome is None:
                self.crew.lose(member, "has left", now, for_good=True)
            self.crew.roster.remove(member.route, for_good=True)
            return
        self.injector.brief(member)
        if self.outcome is not None:
            self._dismiss(member)
            return
        if beat.run == run_state.run and beat.epoch > run_state.epoch:  # resumed from an old copy
            run_state.epoch, self.epoch, self.crew.changed = beat.epoch, None, True
        elif epoch and epoch.is_linked(member.route) and not self._is_current(beat):
            self.epoch, self.crew.changed = None, True  # a late word of another run took its share
        epoch = self.epoch
        if epoch is None:
            timeout = self.options.heartbeat_timeout
            self._send(member.route, m.Standby(*run_state.stamp(), member.name, timeout))
        elif self._is_current(beat):
            if beat.linked:
                epoch.unlinked.discard(member.route)
            if member.route in epoch.hosts and member.seat:
                self.crew.check_links(member, epoch.hosts, now)
            self._send(member.route, self._latest_commit(epoch))
        elif now - member.assigned >= epoch.resend_timeout:
            self._assign(member, now)
        self._send_weights(member)

    # Rounds

    def _commit(self, now: float) -> None:
        self.injector.advance(now)
        while (epoch := self.epoch) and not epoch.unlinked and not self.injector.crashed:
            epoch.release(self._horizon(epoch, now), now)
            if (committed := epoch.take_round(now)) is None:
                return
            if committed.round > self.run_state.round:
                self.run_state.commit(committed)
                self._progressed, self._paced_until = now, now + self.options.pace
                self._note_recovery()
                if self.run_state.finished and committed.converged:
                    self.run_state.note("converged", f"Converged in round {committed.round}.")
                self.injector.advance(now)

    def _horizon(self, epoch: Epoch, now: float) -> int:
        run_state, settings = self.run_state, self.run_state.settings
        ahead = int(now >= self._paced_until) if self.options.pace else WINDOW
        last = run_state.origin + (
            settings.max_rounds if settings.rounds is None else settings.rounds
        )
        horizon = min(epoch.done + ahead, last, self.injector.schedule.next_round)
        return max(run_state.round if run_state.finished else int(horizon), epoch.first)

    def _announce(self, now: float) -> None:
        if (epoch := self.epoch) and now >= epoch.announce_at:
            epoch.announced(now)
            commit = self._latest_commit(epoch)
            for member in self.crew.roster.members.values():
                self._send(member.route, commit)
                self._send_weights(member)

    def _latest_commit(self, epoch: Epoch) -> m.Commit:
        return m.Commit(*self.run_state.stamp(epoch.done), epoch.horizon, epoch.resend_timeout)

    def _send_weights(self, member: Member) -> None:
        if member.heartbeat.wants_weights and self.run_state.committed:
            self._send(member.route, status.weights_of(member.wish or member.name, self.run_state))

    def _note_recovery(self) -> None:
        crew, since = self.crew, self.crew.troubled_since
        if since is None or self.epoch is None or crew.changed or crew.cuts:
            return
        if all(route in crew.roster.members for route in self.epoch.hosts):
            crew.troubled_since, took = None, self.run_state.time - since
            self.run_state.note("recovered", f"Recovered after {took:.2f} s.", took)

    # The end

    def _dismiss(self, member: Member) -> None:
        self._send_weights(member)
        self._send(member.route, self._stop())

    def _stop(self) -> m.Stop:
        error = self.outcome.error if self.outcome else None
        return m.Stop(*self.run_state.stamp(), str(error) if error else None)

    def _wait_for_goodbyes(self, now: float) -> None:
        self._watch_at = now + self.options.heartbeat_timeout / BEATS_PER_TIMEOUT
        # After a crash, agents that have yet to come back are still out there, waiting to hear.
        awaited = self.crew.gathering and self.run_state.finished and not self.options.launches
        if now >= self._exit_at or not (self.crew.roster.members or awaited):
            self._outputs.append(self.outcome)

    def _tick(self, now: float) -> None:
        passed, self._now = now - self._now, now
        if self.run_state.epoch and not self.outcome:  # the run's clock starts once all have come
            self.run_state.time += passed
        if passed > self.options.heartbeat_timeout / 2:  # we were frozen, or busy planning
            self.crew.forgive(passed, now)
            self._progressed += passed

    def _is_current(self, message: m.Message) -> bool:
        return message.epoch == self.run_state.epoch and message.run == self.run_state.run

    def _send(self, route: str, message: m.Message) -> None:
        self._outputs.append(Send(route, message))
