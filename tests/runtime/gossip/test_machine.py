"""One follower, and what it makes of each datagram."""

import math
import random

import pytest
from msgspec.structs import replace

from h2swarm import Evaluator, generate
from h2swarm.core.circuit import gossip
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol import datagrams as d
from h2swarm.runtime.faults.endpoint import Frame
from h2swarm.runtime.gossip import machine
from h2swarm.runtime.gossip.endpoint import GossipEndpoint
from h2swarm.runtime.gossip.machine import Gossiper, Note
from h2swarm.runtime.gossip.place import Place
from support.gossip import scramble


class Room:
    """Followers that all hear each other, in lockstep. A name is also an address."""

    def __init__(self):
        self.ends, self.now, self.notes, self.heard = {}, 0.0, [], []
        self.deaf = set()

    def add(self, name, *, slots=4, settings=None, address=None, **place):
        settings = OptimizerSettings(**settings or {})
        place = Place(**{"broadcast": "all", "slot": len(self.ends) % slots} | place)
        counter = random.Random(f"{name} {address} {self.now}").getrandbits(52)
        follower = Gossiper(
            name, settings, place, slots=slots, pace=1, counter=counter, now=self.now
        )
        self.ends[address or name] = GossipEndpoint(follower)
        return follower

    def run(self, exchanges):
        for _ in range(exchanges):
            self.now += 1
            for origin, end in self.ends.items():
                for output in end.advance(self.now):
                    if isinstance(output, Note):
                        self.notes.append((origin, output.text))
                    elif isinstance(output, Frame):
                        self.send(origin, output)

    def send(self, origin, frame):
        for to in self.ends.keys() - self.deaf if frame.to == "all" else {frame.to} - self.deaf:
            if to in self.ends:
                self.heard.append((origin, to, frame.data))
                self.ends[to].deliver(origin, frame.data, self.now)


@pytest.fixture
def room():
    return Room()


@pytest.fixture
def pair(room):
    """An input and a noisy follower behind it, whose edge should weigh ∛(1/2)."""
    a, b = room.add("a", leader_weight=1), room.add("b")
    room.run(80)
    assert a.standing.weights == {"b": pytest.approx(0.5 ** (1 / 3))}
    return a, b


def test_the_squared_drops_are_exact_on_a_network_with_cycles(room, monkeypatch):
    network, drops = generate("grid", 6, noise="all", spread=3), {}

    def hold(weight, squared_drop, penalty):
        drops[weight] = squared_drop
        return weight

    monkeypatch.setattr(gossip, "step", hold)
    for name, grounding in zip(network.followers, network.grounding, strict=True):
        starts = {b if a == name else a: w for a, b, w in network.edges if name in (a, b)}
        room.add(name, slots=6, leader_weight=grounding, allowed=frozenset(starts), starts=starts)
    room.run(200)
    expected = -2 * Evaluator(network)()[1]
    assert [drops[weight] for weight in network.weights] == pytest.approx(expected, rel=1e-9)


def test_no_replayed_datagram_is_believed(room, pair):
    a, b = pair
    recorded = [data for origin, to, data in room.heard if (origin, to) == ("a", "b")]
    nortons = [data for data in recorded if isinstance(d.decode(data), d.Norton)]
    edge, before = b.neighbours["a"], b.traffic.rejected
    state = edge.weight, edge.source, edge.address
    for data in recorded:
        room.ends["b"].deliver("elsewhere", data, room.now)
    assert (edge.weight, edge.source, edge.address) == state
    assert b.traffic.rejected - before >= len(nortons) > 70

    del room.ends["a"]  # nor can they keep a dead neighbour alive, or bring it back
    for _ in range(machine.MEMORY + 20):
        room.ends["b"].deliver("a", nortons[-1], room.now)
        room.run(1)
        assert b.standing.weights == {} or b.exchanges <= a.exchanges + machine.SILENCE


@pytest.mark.parametrize(
    "change",
    [
        {"weight": math.nan},
        {"weight": 0.0},
        {"conductance": math.inf},
        {"conductance": -1.0},
        {"age": math.nan},
        {"ceiling": math.nan},
        {"position": (0.0, math.inf, 0.0)},
        {"currents": d.pack_currents([0, math.nan, 0, 0])},
        {"currents": d.pack_currents([1e13, 0, 0, 0])},
        {"currents": d.pack_currents([0] * 3)},
        {"currents": bytes(1_200)},
        {"echo": 2**53},
        {},
    ],
    ids=lambda change: next(iter(change), "sound"),
)
def test_a_datagram_out_of_range_is_counted_and_moves_no_weight(room, pair, change):
    a, b = pair
    sound = d.Norton("a", a.counter + 1, b.counter, None, 7.0, None, 0.0, 1.0, bytes(32))
    before = b.traffic.rejected
    room.ends["b"].deliver("a", d.encode(replace(sound, **change)), room.now)
    believed = b.neighbours["a"].weight == 7
    assert (believed, b.traffic.rejected - before) == ((False, 1) if change else (True, 0))


def test_an_edge_needs_both_directions(room, pair):
    a, b = pair
    room.deaf = {"a"}
    room.run(machine.PARK_AFTER + machine.ROUND_TRIP)
    assert (a.standing.weights, a.standing.lost) == ({}, ("b",))
    assert (b.standing.weights, b.standing.lost, b.standing.parked) == ({}, ("a",), True)


def test_a_neighbour_that_starts_again_is_linked_at_once_with_the_weight_it_had(room, pair):
    a = room.add("a", leader_weight=1, slot=0)
    room.run(3)
    assert a.standing.weights == {"b": pytest.approx(0.5 ** (1 / 3), rel=0.11)}


def test_a_new_edge_starts_at_the_mean_weight_of_its_lighter_end(room, pair):
    c = room.add("c", allowed=frozenset("b"))
    while not c.standing.weights:
        room.run(1)
    assert c.standing.weights == {"b": pytest.approx(0.5 ** (1 / 3))}


@pytest.mark.parametrize(
    ("other", "named"),
    [({"settings": {"penalty": 2}}, "penalty 2.0 (here 1.0)"), ({"slots": 8}, "slots 8 (here 4)")],
)
def test_a_follower_with_other_settings_is_named_once_and_ignored(room, pair, other, named):
    room.add("odd", broadcast=None, addresses=("a",), **other)
    room.run(30)
    assert sorted(origin for origin, _ in room.notes) == ["a", "b", "odd", "odd"]
    assert room.notes[0][1] == f"Follower 'odd' has other settings, and is ignored: {named}."
    assert [*pair[0].standing.weights] == ["b"]


def test_a_namesake_is_reported_but_not_ones_own_broadcast(room, pair):
    assert room.notes == []
    room.add("a", address="twin", allowed=frozenset())
    room.run(5)
    assert ("a", "The follower at twin is named 'a' too. Rename one of them.") in room.notes


def test_neighbours_and_memory_are_bounded(room, pair):
    a, _ = pair
    for number in range(1_000):
        for terms in (a.terms, replace(a.terms, slots=1)):
            hello = d.Hello(f"caller {number}", 0, None, None, terms, None)
            room.ends["a"].deliver(f"port {number}", d.encode(hello), room.now)
    assert len(a.neighbours) == machine.MAX_NEIGHBOURS
    room.run(machine.SILENCE + 1)
    assert [*a.neighbours] == [*a.standing.weights] == ["b"]
    assert len(room.notes) < 100


def test_a_deep_follower_is_not_parked_and_a_cut_off_ring_is(room):
    names = [f"{number:02}" for number in range(60, 0, -1)]  # word travels against the turns
    for i, name in enumerate(names):
        near = (*names[i + 1 : i + 2], *[names[2]] * (i == 0))
        room.add(name, slots=1, broadcast=None, addresses=near, leader_weight=float(name == "01"))
    room.run(130)
    assert not any(end.machine.standing.parked for end in room.ends.values())
    del room.ends[names[3]]
    room.run(machine.PARK_AFTER + 6)
    assert [name for name, end in room.ends.items() if end.machine.standing.parked] == names[:3]


@pytest.mark.parametrize("seed", range(10))
def test_it_finds_its_way_back_from_any_state(room, pair, seed):
    for follower in pair:
        scramble(follower, random.Random(f"{seed} {follower.name}"))
    room.run(250)
    assert pair[1].standing.weights == {"a": pytest.approx(0.5 ** (1 / 3))}
    assert (pair[1].standing.lost, pair[1].standing.settled) == ((), True)
