"""The agent, as a state machine without I/O. `states` says how it moves."""

from typing import TypeAlias

from ...core.errors import InputError, RunError
from ...protocol import codec
from ...protocol import messages as m
from ...protocol.effects import Exit, Joined, Reconnect, Send, Traffic
from ...protocol.messages import COORDINATOR
from ...protocol.timing import BEATS_PER_TIMEOUT, Window
from .contacts import Contacts
from .dataflow import Dataflow
from .resending import ResendTimer
from .states import TRANSITIONS, State, Trigger
from .subscription import Subscription

AgentEffect: TypeAlias = Joined | Reconnect | Exit | m.Neighbourhood

_JOINING_TIMEOUT = 2.5
"""The heartbeat time-out until the coordinator names its own."""
_RECONNECT_EVERY = 2.5
"""At most: on a busy machine a handshake takes a while, and starting over only adds to it."""


class Stopped(RunError):
    """The run failed, by the coordinator's word."""


class Agent:
    def __init__(
        self,
        name: str | None,
        route: str,
        now: float,
        *,
        retry_for: float,
        wants_weights: bool = False,
    ) -> None:
        self.state, self.name, self.traffic = State.JOINING, name or "", Traffic()
        self.address = ""
        """Where peers reach this agent. The driver sets it, and may change it."""
        self._subscription = Subscription()
        self._requested_name, self._route = name, route
        self._retry_for, self._wants_weights = retry_for, wants_weights
        self._run, self._epoch, self._timeout = "", 0, _JOINING_TIMEOUT
        self._flow: Dataflow | None = None
        self._contacts, self._resend = Contacts((), now), ResendTimer()
        self._serial, self._echo = 0, ""
        self._now = self._beaten = self._beat_at = self._reconnected = now
        self._effects: list[Send | AgentEffect] = []

    @property
    def peer_addresses(self) -> set[str]:
        return set(self._contacts.addresses.values())

    @property
    def weights(self) -> m.Neighbourhood | None:
        return self._subscription.latest

    def silence(self, now: float) -> float:
        """For how long the coordinator has not been heard."""
        return now - self._contacts.heard[COORDINATOR]

    @property
    def deadline(self) -> float:
        if self._flow is not None and self._flow.busy:
            return self._now
        return min(self._beat_at, self._resend.due)

    def receive(self, origin: str, message: m.Message, now: float) -> None:
        if origin == COORDINATOR:
            self._contacts.heard[COORDINATOR] = now
            self._from_coordinator(message, now)
        elif not isinstance(message, (m.Values, m.Ping)):
            self.traffic.rejected += 1
        elif self._flow and self._is_current(message):
            self._from_peer(self._flow, message, now)
        elif message.run == self._run and message.epoch > self._epoch:
            # A peer has its share, so ours is late or lost. Ask for it soon.
            self._beat_at = min(self._beat_at, now + self._interval / 10)

    def other_version(self, origin: str, version: int) -> None:
        if origin == COORDINATOR:
            self._effects.append(Exit(version_mismatch(version, "agent")))

    def advance(self, now: float) -> list[Send | AgentEffect]:
        if (frozen := now - self._now) > self._timeout / 2:
            self._contacts.forgive(frozen, now)
        self._now = now
        if self._flow is not None:
            self._compute(self._flow, now)
        if now >= self._beat_at:
            self._beat(now)
        effects, self._effects = self._effects, []
        return effects

    def leave(self, error: RunError | None = None) -> None:
        """Say goodbye, so that the coordinator need not wait for the time-out."""
        self._effects += [Send(COORDINATOR, self._heartbeat(leaving=True)), Exit(error)]

    # Messages

    def _is_current(self, message: m.Message) -> bool:
        return message.epoch == self._epoch and message.run == self._run

    def _from_coordinator(self, message: m.Message, now: float) -> None:
        flow = self._flow if self._is_current(message) else None
        match message:
            case m.Commit() if flow:
                moved = flow.move(Window(message.round, message.horizon))
                self._resend.on_commit(message.resend_timeout, is_news=moved)
                if moved:
                    self.state = TRANSITIONS[self.state, Trigger.WINDOW_MOVED]
                    self._note_progress(flow, now)
            case m.Standby() | m.Assign():
                self._enter(message, now)
            case m.Weights():
                if self._subscription.take(message):
                    self._effects.append(m.Neighbourhood.of(message))
                if self._subscription.should_ask:
                    self._subscribe()
            case m.Inspect() if flow:
                samples = flow.samples(message.round, message.first, message.end)
                answer = m.Samples(*self._stamp(message.round), (*samples,), (*samples.values(),))
                self._effects.append(Send(COORDINATOR, answer))
            case m.Challenge():
                self._echo, self._beat_at = message.rival, now
            case m.Refuse():
                self._effects.append(Exit(InputError(message.reason)))
            case m.Stop():
                self.leave(Stopped(message.error) if message.error else None)

    def _enter(self, message: m.Standby | m.Assign, now: float) -> None:
        """Leave the epoch for a newer one, or for standby."""
        if message.run != self._run:
            self._run = message.run
            self._effects.append(Joined(message.name))
            self._subscribe()
        elif message.epoch < self._epoch + isinstance(message, m.Assign):
            return  # late, or a repeat: `Standby` closes this epoch, and `Assign` opens a later one
        self.name, self._epoch, self._timeout = message.name, message.epoch, message.timeout
        if isinstance(message, m.Standby):
            self.state = TRANSITIONS[self.state, Trigger.STAND_BY]
            self._flow, self._contacts, self._resend = None, Contacts((), now), ResendTimer()
            return
        self.state = TRANSITIONS[self.state, Trigger.ASSIGNED]
        self._flow = dataflow_for(message)
        self._contacts = Contacts(message.share.peers, now)
        self._resend = ResendTimer(message.resend_timeout)
        self._beat_at = now  # a heartbeat pings the peers too
        self._note_progress(self._flow, now)

    def _from_peer(self, flow: Dataflow, message: m.Values | m.Ping, now: float) -> None:
        contacts, peer = self._contacts, message.sender
        if peer not in contacts.addresses:
            return
        contacts.heard[peer] = now
        if peer in contacts.unlinked:
            contacts.unlinked.remove(peer)
            self._ping(peer)  # our first may have come before it had its share
            if not contacts.unlinked:
                self._beat_at = now
        try:
            if isinstance(message, m.Values) and flow.accept(message):
                if message.resent:
                    self._resend.on_repair()
                self._note_progress(flow, now)
        except ValueError:
            self.traffic.rejected += 1

    # Work and timers

    def _compute(self, flow: Dataflow, now: float) -> None:
        if flow.busy:
            flow.run()
            self._note_progress(flow, now)
        self._flush(flow, now, resent=False)
        if self._resend.expired(now, longest=self._timeout / 5):
            self._beat_at = now
            if self.state is State.LINKING:
                self._contacts.served.clear()
            flow.repeat(flow.window.rounds[: None if self._resend.suspects_loss else 1])
            self._flush(flow, now, resent=True)

    def _flush(self, flow: Dataflow, now: float, *, resent: bool) -> None:
        before = len(self._effects)
        for number, peer, signals, numbers in flow.take_values():
            values = m.Values(*self._stamp(number), signals, numbers, resent)
            self._effects.append(Send(self._contacts.addresses[peer], values))
            self._contacts.served.add(peer)
        for number, numbers, repaired in flow.take_reports():
            report = m.Report(*self._stamp(number), numbers, repaired or resent)
            self._effects.append(Send(COORDINATOR, report))
            if not resent and self._beat_at > now:  # a report is a sign of life too
                self._beat_at = min(
                    now + self._interval, self._beaten + self._interval * BEATS_PER_TIMEOUT / 2
                )
        for number, reason in flow.take_failures():
            self._effects.append(Send(COORDINATOR, m.Failure(*self._stamp(number), reason)))
        if resent:
            self.traffic.resent += len(self._effects) - before

    def _note_progress(self, flow: Dataflow, now: float) -> None:
        expects_commit = self.state is State.LINKING or bool(flow.window.rounds)
        self._resend.postpone(now, waiting=expects_commit and flow.has_steps)

    def _beat(self, now: float) -> None:
        contacts = self._contacts
        self._beaten, self._beat_at = now, now + self._interval
        if self.silence(now) > self._retry_for:
            reason = f"No word from the coordinator for {self._retry_for:g} s (--retry-for)."
            self._effects.append(Exit(RunError(reason)))
            return
        if now - self._reconnected > max(self._timeout, _RECONNECT_EVERY):
            for name in contacts.silent(since=now - self._timeout):
                self._reconnected = now
                self._effects.append(Reconnect(contacts.addresses.get(name, COORDINATOR)))
        for name in contacts.addresses:
            if name not in contacts.served:
                self._ping(name)
        contacts.served.clear()
        self._effects.append(Send(COORDINATOR, self._heartbeat(leaving=False)))
        self._echo = ""

    @property
    def _interval(self) -> float:
        return min(self._timeout, self._retry_for) / BEATS_PER_TIMEOUT

    def _subscribe(self) -> None:
        if self._wants_weights:
            self._effects.append(Send(COORDINATOR, m.Subscribe(*self._stamp(0))))

    def _ping(self, name: str) -> None:
        self._effects.append(Send(self._contacts.addresses[name], m.Ping(*self._stamp(0))))

    def _heartbeat(self, *, leaving: bool) -> m.Heartbeat:
        self._serial += 1
        silent = self._contacts.silent(since=self._now - self._timeout)
        return m.Heartbeat(
            *self._stamp(self._flow.window.committed if self._flow else -1),
            route=self._route,
            serial=self._serial,
            name=self._requested_name,
            address=self.address,
            wants_weights=self._wants_weights,
            linked=self._flow is not None and not self._contacts.unlinked,
            unheard=tuple(name for name in silent if name != COORDINATOR),
            echo=self._echo or None,
            leaving=leaving,
            **vars(self.traffic),
        )

    def _stamp(self, number: int) -> m.Stamp:
        return self._run, self._epoch, number, self.name


def dataflow_for(assign: m.Assign) -> Dataflow:
    if isinstance(assign, m.AssignBlocks):
        from .blocks import BlockFlow  # loads numpy

        return BlockFlow(assign)
    return Dataflow(assign)


def version_mismatch(theirs: int, role: str) -> InputError:
    return InputError(
        f"The coordinator speaks version {theirs} of the protocol and this {role} version "
        f"{codec.VERSION}. Install the same release of h2swarm on both."
    )
