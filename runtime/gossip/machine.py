"""A follower that needs no coordinator, as a state machine without I/O.

It keeps only what each neighbour last said, and the weight of the edge to it. Once an exchange it
combines those, steps the weights that it owns, and tells each neighbour its latest state. Nothing
is acknowledged or resent, and all that is kept is soon replaced or forgotten. So there is no
recovery: from any state, the next exchanges lead back to the optimum.

A neighbour is in one of three states, told by how long ago it was last heard:

    calling   It is heard, but has not shown that it hears us. It is sent `Hello`.
    linked    Its datagrams echo a recent counter of ours. The edge exists, and it is sent `Norton`.
    lost      It was linked, and is silent or has said `Goodbye`. Its weight is kept for a while.

Word from a leader spreads with the datagrams. While ever fresher word arrives there is a path to a
leader, however long. When it stops the follower holds its weights, and is soon *parked*: it counts
as ground to its neighbours, for otherwise current would pile up in a group that is cut off.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

from msgspec import Struct

from ...core.circuit import gossip
from ...core.circuit.gossip import Source
from ...core.circuit.rules import OptimizerSettings
from ...protocol import datagrams as d
from ...protocol.effects import Traffic
from .place import Place, check_name, check_slot, differences, terms_of

MAX_NEIGHBOURS = 128

# Spans of time, in exchanges
SILENCE = 12
"""An edge is gone after so many without a datagram. A loss of 30% does that once in 2 million."""
ROUND_TRIP = 24
"""An older echo proves nothing."""
MEMORY = 200
"""For so long a lost neighbour's weight is kept."""
HOLD_AFTER, PARK_AFTER = 10, 40
"""Without fresher word from a leader."""
_BROADCAST_EVERY = 4
_SETTLED_AFTER, _SETTLED_WITHIN = 20, 1e-4

_MOST_NOTES = 64


class Post(Struct, frozen=True, gc=False):
    """Send this datagram to that address."""

    to: str
    datagram: d.Datagram


class Exchanged(Struct, frozen=True):
    """How the follower stands after an exchange."""

    number: int
    weights: dict[str, float]
    lost: tuple[str, ...]
    leader_weight: float
    parked: bool
    settled: bool
    """Whether its own weights have stopped moving. That proves nothing about the swarm."""


class Note(Struct, frozen=True):
    """Something that the robot's operator should know. Each is put out once."""

    text: str


GossipEffect: TypeAlias = Post | Exchanged | Note


@dataclass(eq=False, slots=True)
class Neighbour:
    address: str
    counter: int = 0
    """Its latest, which we echo."""
    position: d.Position | None = None
    called: int = -1
    """Our counter at its last datagram of any kind."""
    proved: int = -1
    """Our counter at its last datagram that had a recent echo."""
    latest: tuple[int, int] = (-1, -1)
    """That datagram's echo and counter. A later one has a greater pair, also after a restart."""
    linked: bool = False
    weight: float | None = None
    ceiling: float | None = None
    source: Source | None = None
    """None while it is parked, or has yet to say."""
    parked: bool = False


class Gossiper:
    """`counter` must be random, so that no datagram of an earlier life seems recent."""

    def __init__(
        self,
        name: str,
        settings: OptimizerSettings,
        place: Place,
        *,
        slots: int,
        pace: float,
        counter: int,
        now: float,
    ) -> None:
        check_name(name)
        self.terms = terms_of(settings, slots, pace)
        check_slot(place.slot, slots)
        self.name, self.settings, self.place, self.traffic = name, settings, place, Traffic()
        self.deadline = now
        self.counter, self.exchanges = counter, 0
        self.neighbours: dict[str, Neighbour] = {}
        self.word = -math.inf
        """A time at which some input was still linked to a leader."""
        self.word_came = -1
        """Our counter when that last advanced."""
        self.standing = Exchanged(0, {}, (), place.leader_weight, parked=True, settled=False)
        self._sent_at = [now] * (ROUND_TRIP + 1)
        self._moved = counter
        self._ceiling: float | None = None
        self._drawn_slot = gossip.slot_of(name, slots)
        self._no_currents = (0.0,) * slots
        self._effects: list[GossipEffect] = []
        self._notes: set[str] = set()

    @property
    def parked(self) -> bool:
        return not self._within(PARK_AFTER, self.word_came)

    def receive(self, origin: str, datagram: d.Datagram, now: float) -> None:
        if (neighbour := self._caller(origin, datagram)) is None:
            return
        echo, currents = datagram.echo, None
        if type(datagram) is d.Norton:
            currents = d.unpack_currents(datagram.currents, self.terms.slots)
            if currents is None:
                self.traffic.rejected += 1
                return

        if echo is None or not self._within(ROUND_TRIP, echo):
            self.traffic.rejected += echo is not None
            if not neighbour.linked:  # it may be a replay, but answering does no harm
                self._note_call(neighbour, origin, datagram)
            return
        if (echo, datagram.counter) <= neighbour.latest and neighbour.latest[0] <= self.counter:
            self.traffic.rejected += 1  # a copy, or overtaken
            return

        self._note_call(neighbour, origin, datagram)
        neighbour.proved, neighbour.latest = self.counter, (echo, datagram.counter)
        neighbour.linked = type(datagram) is not d.Goodbye
        neighbour.source, neighbour.parked = None, False
        if type(datagram) is d.Norton:
            neighbour.ceiling, neighbour.parked = datagram.ceiling, datagram.age is None
            if neighbour.weight is None or datagram.sender < self.name:  # the lower name owns it
                self._set_weight(neighbour, datagram.weight)
            if datagram.age is not None and currents is not None:
                neighbour.source = datagram.conductance, currents
                # It left after our echoed datagram did, so the word is at least this fresh.
                self._hear_of_leader(self._sent_at[echo % len(self._sent_at)] - datagram.age, now)
        elif type(datagram) is d.Hello and neighbour.weight is None:
            offers = [offer for offer in (datagram.offer, self._offer()) if offer is not None]
            start = self.place.starts.get(datagram.sender, min(offers, default=1.0))
            self._set_weight(neighbour, start)

    def other_version(self, origin: str, version: int) -> None:
        self.note(f"{origin} speaks version {version} of gossip, not {d.VERSION}, and is ignored.")

    def advance(self, now: float) -> list[GossipEffect]:
        if now >= self.deadline:
            pace = self.terms.pace
            self.deadline = max(self.deadline + pace, now + pace / 2)
            self.counter += 1
            self.exchanges += 1
            self._sent_at[self.counter % len(self._sent_at)] = now
            self._review_neighbours()
            self._exchange(now)
            self._call_out()
            self.standing = self._standing()
            self._effects.append(self.standing)
        effects, self._effects = self._effects, []
        return effects

    def leave(self, now: float) -> None:
        """Say goodbye, so that the neighbours need not wait for the silence."""
        self.counter += 1
        for neighbour in self.neighbours.values():
            self._drop(neighbour)
        self.deadline = math.inf

    # Who is a neighbour

    def _caller(self, origin: str, datagram: d.Datagram) -> Neighbour | None:
        """The record of a datagram's sender, or None if it can be no neighbour."""
        name = datagram.sender
        if type(datagram) is d.Hello and datagram.terms != self.terms:
            self.traffic.rejected += 1
            other = differences(self.terms, datagram.terms)
            if self.note(f"Follower {name!r} has other settings, and is ignored: {other}."):
                self._effects.append(Post(origin, self._hello(None)))  # so that it can say so too
            return None
        if name in self.neighbours:
            return self.neighbours[name]
        if name == self.name:
            if not self._within(MEMORY, datagram.counter):  # or else it is our own broadcast
                self.note(f"The follower at {origin} is named {name!r} too. Rename one of them.")
            return None
        if not self.place.admits(name, datagram.position):
            return None
        if len(self.neighbours) >= MAX_NEIGHBOURS:
            idle = [other for other, neighbour in self.neighbours.items() if not neighbour.linked]
            if not idle:
                self.note(f"More than {MAX_NEIGHBOURS} followers call. The rest are ignored.")
                return None
            del self.neighbours[min(idle, key=lambda other: self.neighbours[other].called)]
        return self.neighbours.setdefault(name, Neighbour(origin))

    def _note_call(self, neighbour: Neighbour, origin: str, datagram: d.Datagram) -> None:
        neighbour.address, neighbour.called = origin, self.counter
        neighbour.counter, neighbour.position = datagram.counter, datagram.position

    def _review_neighbours(self) -> None:
        for name, neighbour in list(self.neighbours.items()):
            if not self.place.admits(name, neighbour.position):
                self._drop(neighbour)
            elif not self._within(SILENCE, neighbour.proved):
                neighbour.linked, neighbour.source = False, None
            if not neighbour.linked and not self._within(MEMORY, neighbour.proved):
                neighbour.weight = None
                if not self._within(SILENCE, neighbour.called):
                    del self.neighbours[name]

    def _drop(self, neighbour: Neighbour) -> None:
        if neighbour.linked:
            goodbye = d.Goodbye(self.name, self.counter, neighbour.counter, self.place.position)
            self._effects.append(Post(neighbour.address, goodbye))
        neighbour.linked, neighbour.source = False, None

    def _call_out(self) -> None:
        """Greet the listed addresses that are silent, and answer those who call."""
        echoes: dict[str, int | None] = dict.fromkeys(self.place.addresses)
        if self.place.broadcast and self.counter % _BROADCAST_EVERY == 0:
            echoes[self.place.broadcast] = None
        for name, neighbour in self.neighbours.items():
            if neighbour.linked:
                echoes.pop(neighbour.address, None)
            elif self._within(SILENCE, neighbour.called) and self.place.admits(
                name, neighbour.position
            ):
                echoes[neighbour.address] = neighbour.counter
        self._effects += [Post(address, self._hello(echo)) for address, echo in echoes.items()]

    def _hello(self, echo: int | None) -> d.Hello:
        position = self.place.position
        return d.Hello(self.name, self.counter, echo, position, self.terms, self._offer())

    def _offer(self) -> float | None:
        weights = [n.weight for n in self.neighbours.values() if n.linked and n.weight is not None]
        return sum(weights) / len(weights) if weights else None

    # The exchange

    def _exchange(self, now: float) -> None:
        place = self.place
        if place.leader_weight:
            self.word, self.word_came = now, self.counter
        age = None if self.parked else min(d.LARGEST, max(0.0, now - self.word))
        adapts = self._within(HOLD_AFTER, self.word_came)

        linked = [(name, n) for name, n in self.neighbours.items() if n.linked]
        if self.settings.period and linked:
            degree = sum(place.strands.get(name, 1) for name, _ in linked)
            ceiling = self.settings.ceiling(place.leader_weight, degree)
            self._ceiling = min(d.LARGEST, max(self.settings.min_weight, ceiling))

        edges = []
        for name, neighbour in linked:
            weight = self._set_weight(neighbour, neighbour.weight or 1.0)
            total, source = weight * place.strands.get(name, 1), neighbour.source
            # A parked neighbour counts as ground, so that currents flow from the first exchange.
            # A new one counts as nothing: on the move, such grounds would drain the whole swarm.
            unknown = total * neighbour.parked, self._no_currents
            branch = gossip.in_series(total, source) if source else unknown
            edges.append((name, neighbour, weight, total, branch))
        whole = gossip.in_parallel(self._own_source(), [edge[-1] for edge in edges])

        for name, neighbour, weight, total, branch in edges:
            if adapts and self.name < name and neighbour.source:
                drop = gossip.squared_drop(whole, branch, total)
                weight = self._set_weight(neighbour, gossip.step(weight, drop, self.terms.penalty))
            conductance, currents = gossip.without(whole, branch)
            head = self.name, self.counter, neighbour.counter, place.position
            packed = d.pack_currents(currents)
            norton = d.Norton(*head, weight, self._ceiling, age, conductance, packed)
            self._effects.append(Post(neighbour.address, norton))

    def _own_source(self) -> Source:
        place, currents = self.place, list(self._no_currents)
        if place.noisy:
            slot, sign = self._drawn_slot
            currents[slot if place.slot is None else place.slot] = sign
        return place.leader_weight, currents

    def _set_weight(self, neighbour: Neighbour, weight: float) -> float:
        """Within the bounds, whatever it was: a NaN fails the comparison."""
        ceiling = self._ceiling and min(self._ceiling, neighbour.ceiling or math.inf)
        weight = self.settings.clip(weight if weight <= d.LARGEST else 1.0, ceiling)
        if not abs(weight - (neighbour.weight or 0)) <= _SETTLED_WITHIN * weight:
            self._moved = self.counter
        neighbour.weight = weight
        return weight

    def _hear_of_leader(self, word: float, now: float) -> None:
        """Word that only goes round a cycle comes back older, and so is no news."""
        if not word - self.terms.pace / 2 <= self.word <= now:
            self.word, self.word_came = word, self.counter

    def _standing(self) -> Exchanged:
        weights, lost = {}, []
        for name, neighbour in self.neighbours.items():
            if neighbour.weight is not None and neighbour.linked:
                weights[name] = neighbour.weight * self.place.strands.get(name, 1)
            elif neighbour.weight is not None:
                lost.append(name)
        adapts = self._within(HOLD_AFTER, self.word_came)
        settled = adapts and not self._within(_SETTLED_AFTER, self._moved)
        leader_weight = self.place.leader_weight
        return Exchanged(self.exchanges, weights, tuple(lost), leader_weight, self.parked, settled)

    def _within(self, exchanges: int, then: int) -> bool:
        """Whether our counter had that value lately. One from the future is as good as none."""
        return 0 <= self.counter - then <= exchanges

    def note(self, text: str) -> bool:
        """Put a note out, and say whether it is new."""
        if is_new := text not in self._notes and len(self._notes) < _MOST_NOTES:
            self._notes.add(text)
            self._effects.append(Note(text))
        return is_new
