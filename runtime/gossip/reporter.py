"""A gossiping follower's dealings with an observer. The follower never waits for one.

It sends heartbeats, and its weights after each exchange. One that *obeys* the observer also lets
it play the world: the observer then says who is in range, and which faults to suffer.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from msgspec import structs

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import RunError
from ...protocol import codec
from ...protocol import messages as m
from ...protocol.datagrams import Datagram
from ...protocol.effects import Exit, Reconnect, Send, Traffic
from ...protocol.messages import COORDINATOR
from ...protocol.timing import BEATS_PER_TIMEOUT
from .machine import Exchanged, GossipEffect, Gossiper, Note
from .place import Place, differences

ReporterEffect: TypeAlias = GossipEffect | Send | Reconnect | Exit

_FIRST_TIMEOUT = 5.0
"""Until the observer says its own."""


class Reporter:
    """Wraps a `Gossiper`. Given none it obeys, and makes one from the observer's `Brief`.

    `chance` is a random whole number, which sets the counter and the moment of the exchanges.
    """

    def __init__(
        self, name: str, route: str, now: float, chance: int, gossiper: Gossiper | None = None
    ) -> None:
        self.name, self.address, self.gossiper, self.obeys = name, "", gossiper, gossiper is None
        self.traffic = gossiper.traffic if gossiper else Traffic()
        self._route, self._chance = route, chance
        self._effects: list[ReporterEffect] = []
        self._run, self._serial, self._timeout = "", 0, _FIRST_TIMEOUT
        self._beat_at = self._dialled = now
        self._heard = -math.inf
        self._brief: m.Brief | None = None
        self._in_range: frozenset[str] = frozenset()

    @property
    def deadline(self) -> float:
        return min(self._beat_at, self.gossiper.deadline) if self.gossiper else self._beat_at

    def receive(self, origin: str, datagram: Datagram, now: float) -> None:
        if self.gossiper and (datagram.sender in self._in_range or not self.obeys):
            self.gossiper.receive(origin, datagram, now)

    def hear_observer(self, message: m.Message, now: float) -> None:
        self._run, self._heard = message.run, now
        match message:
            case m.Standby():
                self._timeout = message.timeout
            case m.Brief():
                self._timeout = message.timeout
                self._take(message, now)
            case m.Challenge():
                self._beat(now, echo=message.rival)
            case m.Stop() if self.obeys:
                self.leave(now)
                self._effects.append(Exit(None))
            case m.Refuse() if self.obeys:
                self._effects.append(Exit(RunError(message.reason)))
            case m.Refuse() if self.gossiper:
                self.gossiper.note(f"The observer refuses this follower: {message.reason}")

    def other_version(self, origin: str, version: int) -> None:
        if origin == COORDINATOR and self._heard == -math.inf:
            self._heard = 0.0  # so that it is said once
            text = f"The observer speaks protocol version {version}, not {codec.VERSION}."
            self._effects.append(Note(text))
        elif origin != COORDINATOR and self.gossiper:
            self.gossiper.other_version(origin, version)

    def advance(self, now: float) -> Sequence[ReporterEffect]:
        if now >= self._beat_at:
            self._beat(now)
            if now - max(self._heard, self._dialled) > self._timeout:
                self._dialled = now
                self._effects.append(Reconnect(COORDINATOR))
        if self.gossiper:
            self._effects += self.gossiper.advance(now)
            last = self._effects[-1] if self._effects else None
            if isinstance(last, Exchanged) and now - self._heard < self._timeout:
                self._report(last)
        effects, self._effects = self._effects, []
        return effects

    def greet(self) -> None:
        """There is a new link to the observer, so send a heartbeat at once."""
        self._beat_at = -math.inf

    def leave(self, now: float) -> None:
        if self.gossiper:
            self.gossiper.leave(now)
        self._beat(now, leaving=True)
        self._beat_at = math.inf

    def _take(self, brief: m.Brief, now: float) -> None:
        terms = brief.terms
        if self.gossiper and not self.obeys:
            ours = self.gossiper.terms
            if other := differences(ours, structs.replace(terms, slots=ours.slots, pace=ours.pace)):
                self.gossiper.note(f"The observer judges the weights by other settings: {other}.")
            return
        before, self._brief = self._brief, brief
        place = Place(
            leader_weight=brief.leader_weight,
            noisy=brief.noisy,
            slot=brief.slot,
            addresses=tuple(near.address for near in brief.in_range if near.address),
            starts={near.name: near.weight for near in brief.in_range if near.weight},
            strands={near.name: near.edges for near in brief.in_range},
        )
        self._in_range = frozenset(near.name for near in brief.in_range)
        old = self.gossiper if before and brief.restarted <= before.restarted else None
        if old and old.terms == terms:
            old.place = place
            return
        if old:  # a newcomer needs another slot, and the weights should outlive that
            held = {name: n.weight for name, n in old.neighbours.items() if n.weight}
            place = replace(place, starts={**place.starts, **held})
        settings = OptimizerSettings(
            penalty=terms.penalty,
            min_weight=terms.min_weight,
            max_weight=terms.max_weight,
            period=terms.period,
        )
        self.gossiper = Gossiper(
            self.name,
            settings,
            place,
            slots=terms.slots,
            pace=terms.pace,
            counter=self.gossiper.counter + 1_000 if self.gossiper else self._chance,
            now=now + terms.pace * (self._chance % 1_000) / 1_000,
        )
        self.gossiper.traffic = self.traffic

    def _report(self, state: Exchanged) -> None:
        reading = m.Reading(
            *(self._run, 0, state.number, self.name),
            *(tuple(state.weights), tuple(state.weights.values()), state.leader_weight),
            *(state.settled, self.obeys),
        )
        self._effects.append(Send(COORDINATOR, reading))

    def _beat(self, now: float, *, echo: str | None = None, leaving: bool = False) -> None:
        self._serial += 1
        self._beat_at = now + self._timeout / BEATS_PER_TIMEOUT
        beat = m.Heartbeat(
            *(self._run, 0, -1, self.name),
            route=self._route,
            serial=self._serial,
            name=self.name,
            address=self.address,
            wants_weights=False,
            linked=True,
            unheard=(),
            echo=echo,
            leaving=leaving,
            sent=self.traffic.sent,
            resent=0,
            rejected=self.traffic.rejected,
        )
        self._effects.append(Send(COORDINATOR, beat))
