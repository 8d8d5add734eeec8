"""Robots on their own hosts. Only neighbours reach each other, and 30% of packets are lost."""

import json
import signal
import time
from itertools import combinations

import pytest

from h2swarm import Network
from support.gossip import excess
from support.lan import send_signal
from support.waiting import until

pytestmark = pytest.mark.long

WITHIN = 200
"""Exchanges, which are 10 s. A busy machine stretches the seconds, but not these."""


class Field:
    """Robots at points of a lattice. They find each other by broadcast, or are given addresses."""

    def __init__(self, lan, points, inputs, broadcast):
        self.lan, self.points, self.inputs, self.broadcast = lan, points, {*inputs}, broadcast
        self.hosts = {name: lan.host(f"robot-{name}") for name in points}
        self.robots, self.apart = {}, set()
        (lan.directory / "swarm.secret").write_text("only for this test")
        for name, host in self.hosts.items():
            near = ", ".join(self.hosts[other].v4 for other in points if self.near(name, other))
            host.filter(
                f"ip saddr != {{ {near} }} drop", "meta l4proto udp numgen random mod 10 < 3 drop"
            )

    def near(self, a, b):
        return abs(self.points[a] - self.points[b]) == 1

    def start(self, name):
        words = ["--interface=eth0"]
        if not self.broadcast:
            words = [f"--neighbour=udp://robot-{other}" for other in self.points if other != name]
        words += ["--leader-weight=1"] * (name in self.inputs)
        common = f"--name={name}", "--secret-file=swarm.secret", "--json"
        self.robots[name] = self.hosts[name].start("h2swarm", "gossip", *common, *words)
        self.robots[name].says("listens on")

    def kill(self, name):
        send_signal(self.robots.pop(name), signal.SIGKILL)

    def partition(self, *names):
        self.apart = {*names}
        self.lan.partition(*(self.hosts[name] for name in names))

    def links(self, name):
        lines = self.robots[name].stdout.rsplit("\n", 2)
        return json.loads(lines[-2]) if len(lines) > 1 else {"weights": {}, "round": 0}

    def is_optimal(self):
        """Whether all that can reach a leader are within 1%, and all others are parked."""
        links = {name: self.links(name) for name in self.robots}
        pairs = [
            (a, b)
            for a, b in combinations(links, 2)
            if self.near(a, b) and (a in self.apart) == (b in self.apart)
        ]
        found = {(a, b) for a in links for b in links[a]["weights"]}
        if found != {*pairs, *((b, a) for a, b in pairs)}:
            return False
        network = Network(
            [(a, b, links[a]["weights"][b]) for a, b in pairs],
            inputs=self.inputs & links.keys(),
            nodes=links,
            noise="all",
            drop_unreachable=True,
        )
        parked = {name for name in links if links[name].get("parked", True)}
        return parked == links.keys() - network.followers and excess(network) < 0.01

    def recovers(self, what):
        """Each exchange under loss changes a robot's links, or soon will, and so prints a line."""
        began, before = time.monotonic(), {name: self.links(name)["round"] for name in self.robots}
        until(lambda: time.sleep(0.1) or self.is_optimal(), limit=60)
        exchanges = min(self.links(name)["round"] - before[name] for name in self.robots)
        print(f"RECOVERED {what}: {time.monotonic() - began:.1f} s")
        assert exchanges <= WITHIN, what


@pytest.mark.parametrize(
    ("points", "inputs", "victim", "side", "broadcast"),
    [
        ({name: i for i, name in enumerate("abcdef")}, "ae", "c", "ab", False),
        (
            {name: complex(*divmod(i, 3)) for i, name in enumerate("abcdeghif")},
            "ai",
            "e",
            "abc",
            True,
        ),
    ],
    ids=["line", "grid"],
)
def test_the_swarm_is_soon_within_a_percent_after_each_blow(
    lan, points, inputs, victim, side, broadcast
):
    field = Field(lan, points, inputs, broadcast)
    for name in sorted(points.keys() - {"f"}, reverse=True):
        field.start(name)
    field.recovers("the start")
    field.start("f")
    field.recovers("a robot added")
    field.kill(victim)
    field.recovers("a robot killed")
    field.start(victim)
    field.recovers("its return")
    field.partition(*side)
    field.recovers("a partition with a leader on each side")
    field.partition()
    field.recovers("the partition healed")
    field.kill("a")
    field.recovers("an input lost")

    field.partition(*side)
    field.recovers("a partition with no leader on one side")
    field.robots["b"].says("Parked: no word from a leader")
    held = field.links("b")
    assert held["parked"]
    field.partition()
    field.recovers("that partition healed")
