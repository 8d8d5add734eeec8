"""The agent, as a state machine without I/O.

An agent heartbeats to the coordinator, which answers with whatever the agent lacks, so no single
message matters. Its life:

    joining     heartbeat until the coordinator answers
    standby     no epoch is open
    linking     `Assign` has brought a share: ping each peer, and say when all have answered
    computing   `Commit` has opened the horizon: run the share, send values, report each round

A newer epoch takes it back to linking from anywhere; anything of an older epoch is ignored.
Nothing is acknowledged. When neither news nor a commit has come for a while, the agent sends all
of its uncommitted rounds again, and waits longer before the next time.
"""

import math

from ...core.errors import InputError, RunError
from ...protocol import codec
from ...protocol import messages as m
from ...protocol.effects import Exit, Joined, Reconnect, Send, Traffic
from ...protocol.messages import COORDINATOR
from .dataflow import Dataflow

BEATS_PER_TIMEOUT = 10
_JOINING_TIMEOUT = 2.5
"""Stands in until the coordinator names the time-out."""
_FROM_PEERS = m.Values, m.Ping
_BACK_OFF = 1.5
_RECONNECT_EVERY = 2.5
"""At most: on a busy machine a handshake takes a while, and starting over only adds to it."""


class Stopped(RunError):
    """The run failed, by the coordinator's word."""


class Agent:
    """Beside sends, it puts out `Joined`, `Reconnect`, `Exit` and its follower's `Weights`."""

    def __init__(
        self,
        name: str | None,
        route: str,
        now: float,
        *,
        retry_for: float,
        wants_weights: bool = False,
    ) -> None:
        self.name = name or ""
        self.address = ""
        """Where peers reach this agent. The driver sets it, and may change it."""
        self.traffic = Traffic()
        self.weights: m.Weights | None = None
        self._wish, self._retry_for, self._wants_weights = name, retry_for, wants_weights
        self._route, self._run, self._epoch = route, "", 0
        self._flow: Dataflow | None = None
        self._outputs: list[object] = []

        self._peers: dict[str, m.Peer] = {}
        self._heard: dict[str, float] = {COORDINATOR: now}
        self._unlinked: set[str] = set()
        self._served: set[str] = set()
        """The peers that have been sent something since the last heartbeat."""
        self._linking = False

        self._timeout = _JOINING_TIMEOUT
        self._serial, self._echo = 0, ""
        self._now = self._beaten = self._beat_at = self._reconnected = now
        self._patience = self._wait = self._resend_at = math.inf

    @property
    def joined(self) -> bool:
        return bool(self._run)

    @property
    def peer_addresses(self) -> set[str]:
        return {peer.address for peer in self._peers.values()}

    def silence(self, now: float) -> float:
        """For how long the coordinator has not been heard."""
        return now - self._heard[COORDINATOR]

    @property
    def deadline(self) -> float:
        if self._flow is not None and self._flow.busy:
            return self._now
        return min(self._beat_at, self._resend_at)

    def receive(self, origin: str, message: m.Message, now: float) -> None:
        if origin == COORDINATOR:
            self._heard[COORDINATOR] = now
            self._from_coordinator(message, now)
        elif not isinstance(message, _FROM_PEERS):
            self.traffic.rejected += 1
        elif self._is_current(message) and message.sender in self._peers:
            self._from_peer(message, now)

    def other_version(self, origin: str, version: int) -> None:
        if origin == COORDINATOR:
            self._outputs.append(Exit(version_mismatch(version, "agent")))

    def advance(self, now: float) -> list[object]:
        if (frozen := now - self._now) > self._timeout / 2:  # that silence is not the others'
            self._heard = {name: min(at + frozen, now) for name, at in self._heard.items()}
        self._now = now
        if self._flow is not None:
            self._compute(self._flow, now)
        if now >= self._beat_at:
            self._beat(now)
        outputs, self._outputs = self._outputs, []
        return outputs

    def leave(self, error: RunError | None = None) -> None:
        """Say goodbye, so that the coordinator need not wait for the time-out."""
        self._outputs += [Send(COORDINATOR, self._heartbeat(leaving=True)), Exit(error)]

    # Messages

    def _is_current(self, message: m.Message) -> bool:
        return message.epoch == self._epoch and message.run == self._run

    def _from_coordinator(self, message: m.Message, now: float) -> None:
        flow = self._flow if self._is_current(message) else None
        match message:
            case m.Commit() if flow:
                self._patience = message.resend_timeout
                if flow.commit(message.round, message.horizon):
                    self._linking = False
                    self._progress(now)
            case m.Standby() | m.Assign():
                self._enter(message, now)
            case m.Weights():
                held = self.weights
                if held is None or held.run != message.run or _age(held) < _age(message):
                    self.weights = message
                    self._outputs.append(message)
            case m.Inspect() if flow:
                samples = flow.samples(message.round, message.first, message.end)
                answer = m.Samples(*self._stamp(message.round), (*samples,), (*samples.values(),))
                self._outputs.append(Send(COORDINATOR, answer))
            case m.Challenge():
                self._echo, self._beat_at = message.rival, now
            case m.Refuse():
                self._outputs.append(Exit(InputError(message.reason)))
            case m.Stop():
                self.leave(Stopped(message.error) if message.error else None)

    def _enter(self, message: m.Standby | m.Assign, now: float) -> None:
        """Leave the epoch for a newer one, or for standby."""
        if message.run != self._run:
            self._run = message.run
            self._outputs.append(Joined(message.name))
        elif message.epoch < self._epoch:
            return
        elif message.epoch == self._epoch and isinstance(message, m.Assign):
            return  # a repeat, or late for an epoch that has closed
        self.name, self._epoch, self._timeout = message.name, message.epoch, message.timeout
        self._flow, self._peers, self._resend_at = None, {}, math.inf
        if isinstance(message, m.Assign):
            self._flow = Dataflow(message.share, message.update, message.round)
            self._peers = {peer.name: peer for peer in message.share.peers}
            self._linking, self._patience = bool(message.share.steps), message.resend_timeout
            self._beat_at = now  # which pings the peers too
            self._progress(now)
        self._unlinked, self._served = set(self._peers), set()
        self._heard = dict.fromkeys([COORDINATOR, *self._peers], now)

    def _from_peer(self, message: m.Values | m.Ping, now: float) -> None:
        assert self._flow is not None
        self._heard[message.sender] = now
        if message.sender in self._unlinked:
            self._unlinked.remove(message.sender)
            self._ping(message.sender)  # our first may have come before it had its share
            if not self._unlinked:
                self._beat_at = now
        if isinstance(message, m.Values):
            try:
                if self._flow.accept(
                    message.round, message.signals, message.numbers, message.resent
                ):
                    self._progress(now)
            except ValueError:
                self.traffic.rejected += 1

    # Work and timers

    def _compute(self, flow: Dataflow, now: float) -> None:
        if flow.busy:
            flow.run()
            self._progress(now)
        self._flush(flow, now, resent=False)
        if now >= self._resend_at:
            self._wait = min(self._wait * _BACK_OFF, max(self._patience, self._timeout / 5))
            self._resend_at, self._beat_at = now + self._wait, now
            if self._linking:
                self._served.clear()
            flow.repeat()
            self._flush(flow, now, resent=True)

    def _flush(self, flow: Dataflow, now: float, *, resent: bool) -> None:
        before = len(self._outputs)
        for number, peer, signals, numbers in flow.take_values():
            values = m.Values(*self._stamp(number), signals, numbers, resent)
            self._outputs.append(Send(self._peers[peer].address, values))
            self._served.add(peer)
        for number, numbers, repaired in flow.take_reports():
            report = m.Report(*self._stamp(number), numbers, repaired or resent)
            self._outputs.append(Send(COORDINATOR, report))
            if not resent and self._beat_at > now:  # a report is a sign of life too
                self._beat_at = min(
                    now + self._interval, self._beaten + self._interval * BEATS_PER_TIMEOUT / 2
                )
        for number, reason in flow.take_failures():
            self._outputs.append(Send(COORDINATOR, m.Failure(*self._stamp(number), reason)))
        if resent:
            self.traffic.resent += len(self._outputs) - before

    def _progress(self, now: float) -> None:
        assert self._flow is not None
        waiting = self._linking or self._flow.unsettled
        self._wait = self._patience
        self._resend_at = now + self._wait if waiting else math.inf

    def _beat(self, now: float) -> None:
        self._beaten, self._beat_at = now, now + self._interval
        if self.silence(now) > self._retry_for:
            reason = f"No word from the coordinator for {self._retry_for:g} s (--retry-for)."
            self._outputs.append(Exit(RunError(reason)))
            return
        rested = now - self._reconnected > max(self._timeout, _RECONNECT_EVERY)
        if rested and (silent := self._silent()):
            self._reconnected = now
            for name in silent:
                peer = self._peers.get(name)
                self._outputs.append(Reconnect(peer.address if peer else COORDINATOR))
        for name in self._peers:
            if name not in self._served:
                self._ping(name)
        self._served.clear()
        self._outputs.append(Send(COORDINATOR, self._heartbeat(leaving=False)))
        self._echo = ""

    @property
    def _interval(self) -> float:
        return min(self._timeout, self._retry_for) / BEATS_PER_TIMEOUT

    def _silent(self) -> list[str]:
        return [name for name, at in self._heard.items() if self._now - at > self._timeout]

    def _ping(self, name: str) -> None:
        self._outputs.append(Send(self._peers[name].address, m.Ping(*self._stamp(0))))

    def _heartbeat(self, *, leaving: bool) -> m.Heartbeat:
        self._serial += 1
        return m.Heartbeat(
            *self._stamp(self._flow.committed if self._flow else -1),
            route=self._route,
            serial=self._serial,
            name=self._wish,
            address=self.address,
            wants_weights=self._wants_weights,
            linked=self._flow is not None and not self._unlinked,
            unheard=tuple(name for name in self._silent() if name != COORDINATOR),
            echo=self._echo or None,
            leaving=leaving,
            sent=self.traffic.sent,
            resent=self.traffic.resent,
            rejected=self.traffic.rejected,
        )

    def _stamp(self, number: int) -> m.Stamp:
        return self._run, self._epoch, number, self.name


def _age(weights: m.Weights) -> tuple[int, bool]:
    """While all are parked, empty weights stand in for the round that is to come."""
    return weights.round, bool(weights.neighbours or weights.leader_weight)


def version_mismatch(theirs: int, role: str) -> InputError:
    return InputError(
        f"The coordinator speaks version {theirs} of the protocol and this {role} version "
        f"{codec.VERSION}. Install the same release of h2swarm on both."
    )
