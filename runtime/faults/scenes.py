"""Faults that change as time passes: followers that move, and radios that follow a trace.

A scene is a function of the run's clock and the plan's seed, looked at once a `step`. So every
method meets the same scene, and a coordinator that resumes finds it where it should be.
"""

import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import TypeAlias

import numpy as np

from ...core.circuit.result import Event
from ...core.errors import InputError, suggestion
from ...core.network.model import Edge, Floats, Network
from ...protocol.messages import COORDINATOR
from ..state.topology import Topology
from .model import Fault

Position: TypeAlias = tuple[float, ...]

_SLACK = 1e-9  # so that rounding neither skips a step nor unlinks a grid spaced by the radius
_MOVED = "followers moved"


def is_relinking(event: Event) -> bool:
    """Whether motion changed the edges. Such events come so often that they would bury others."""
    return event.kind == "change" and _MOVED in event.text


class Scene:
    def __init__(self, fault: Fault, network: Network) -> None:
        self.next_time = self._began = fault.at_time or 0.0
        """When the scene next changes, on the run's clock."""
        self.loses_packets = fault.rate > 0
        self._fault, self._base = fault, network.inputs[0]
        self._time = 0.0

    def advance(self, time: float) -> bool:
        """Go to the last step before this time. Returns whether that is a new one."""
        if time < self.next_time:
            return False
        step = self._fault.step
        self._time = math.floor((time - self._began) / step + _SLACK) * step
        self.next_time = max(self._began + self._time + step, math.nextafter(time, math.inf))
        self._update()
        return True

    def losses(self, receiver: str, routed: bool) -> dict[str, float]:
        """The share of each sender's packets that is lost. The coordinator is at the first input.

        Gossip's datagrams go straight to a neighbour. Other methods' messages are `routed`.
        """
        losses = self._losses(self._base if receiver == COORDINATOR else receiver, routed)
        if routed and self._base in losses:
            losses[COORDINATOR] = losses[self._base]
        return {sender: round(loss, 3) for sender, loss in losses.items() if loss >= 5e-4}

    def _update(self) -> None:
        raise NotImplementedError

    def _losses(self, receiver: str, routed: bool) -> dict[str, float]:
        raise NotImplementedError


class Replay(Scene):
    """Measured delivery ratios. A routed packet takes the path that delivers most."""

    def __init__(self, fault: Fault, network: Network) -> None:
        super().__init__(fault, network)
        assert fault.trace is not None
        self._trace = fault.trace
        self._index = {name: i for i, name in enumerate(fault.trace.names)}
        self._update()

    def _update(self) -> None:
        self._direct = self._trace.delivery(self._fault.offset + self._fault.speed * self._time)
        self._routed: Floats | None = None

    def _losses(self, receiver: str, routed: bool) -> dict[str, float]:
        if receiver not in self._index:  # a follower that the plan has added
            return {}
        if routed and self._routed is None:
            self._routed = _over_best_paths(self._direct)
        ratios = self._routed if routed and self._routed is not None else self._direct
        heard = zip(self._trace.names, ratios[:, self._index[receiver]].tolist(), strict=True)
        return {sender: 1 - ratio for sender, ratio in heard if sender != receiver}


def _over_best_paths(ratios: Floats) -> Floats:
    """Floyd and Warshall's algorithm, with products in place of sums."""
    for relay in range(len(ratios)):
        ratios = np.maximum(ratios, np.outer(ratios[:, relay], ratios[relay]))
    return ratios


class Motion(Scene):
    """Followers on tracks or random waypoints, with an edge between any two within a radius."""

    def __init__(self, fault: Fault, network: Network, seed: int) -> None:
        super().__init__(fault, network)
        self.radius = fault.radius
        self.positions: dict[str, Position] = {}
        """Of the followers that have one, at the latest step."""
        self._held: dict[str, tuple[Position, float]] = {}
        starts = {n: network.positions[n] for n in network.followers if n in network.positions}
        if fault.tracks is not None:
            starts |= {
                name: fault.tracks.position(name, 0.0)
                for name in network.followers
                if name in fault.tracks.rows
            }
        self.area = _area(fault.area, list(starts.values()))
        """The lowest and the highest corner of the box that holds the waypoints."""
        self._walks = {
            name: _Walk(starts.get(name), self.area, 0 if fault.tracks else fault.speed, seed, name)
            for name in (network.followers if fault.tracks is None else starts)
        }
        self._update()

    def hold(self, name: str, position: Sequence[float], seconds: float = math.inf) -> None:
        """Keep a follower there from the next step on. After so long, it walks on from there."""
        if name not in self.positions:
            raise InputError(f"No follower {name!r} moves. {suggestion(name, self.positions)}")
        if len(position) not in (2, 3) or not all(abs(x) < 1e100 for x in position):
            raise InputError("A position is 2 or 3 finite numbers.")
        now = self.positions[name]
        there = (*map(float, position), *now[len(position) :])[: len(now)]
        self._held[name] = there, self._time + seconds

    def relink(self, topology: Topology) -> tuple[Topology, str] | None:
        """The topology with the edges of this moment and what has changed, if anything has."""
        names = [name for name in topology.followers if name in self.positions]
        near = self._pairs_in_range(names)
        placed = set(names)

        def stays(edge: Edge) -> bool:
            return not placed.issuperset(edge[:2]) or frozenset(edge[:2]) in near

        kept = tuple(filter(stays, topology.edges))
        linked = {frozenset(edge[:2]) for edge in kept}
        made = [pair for key, pair in near.items() if key not in linked]
        broken = len(topology.edges) - len(kept)
        if not (made or broken):
            return None
        edges = (*kept, *_with_first_weights(made, topology.edges))
        moved = replace(topology, edges=edges, positions={**topology.positions, **self.positions})
        return moved, f"{_MOVED} (edges: {len(made)} made, {broken} broken)"

    def _pairs_in_range(self, names: list[str]) -> dict[frozenset[str], tuple[str, str]]:
        from scipy.spatial import KDTree  # slow to load

        points = np.array([_in_space(self.positions[name]) for name in names]).reshape(-1, 3)
        pairs = sorted(KDTree(points).query_pairs(self.radius * (1 + _SLACK)))
        return {frozenset((names[a], names[b])): (names[a], names[b]) for a, b in pairs}

    def _update(self) -> None:
        for name, (there, until) in list(self._held.items()):
            if until < self._time:
                self._walks[name].set_out(there, until)
                del self._held[name]
        tracks = self._fault.tracks
        self.positions = {
            name: tracks.position(name, self._fault.speed * self._time)
            if tracks and name in tracks.rows
            else walk.position(self._time)
            for name, walk in self._walks.items()
        } | {name: there for name, (there, _) in self._held.items()}

    def _losses(self, receiver: str, routed: bool) -> dict[str, float]:
        """Loss grows with the square of the distance, up to the radius."""
        if receiver not in self.positions or not self._fault.rate:
            return {}
        here, losses = _in_space(self.positions[receiver]), {}
        for sender, there in self.positions.items():
            reach = math.dist(here, _in_space(there)) / self.radius
            if routed or reach <= 1 + _SLACK:
                losses[sender] = self._fault.rate * min(1.0, reach) ** 2
        return losses


class _Walk:
    """The random waypoint model: straight to a point drawn evenly from the area, and again."""

    def __init__(
        self,
        start: Position | None,
        area: tuple[Position, Position],
        speed: float,
        seed: int,
        name: str,
    ) -> None:
        self._area, self._speed, self._chance = area, speed, random.Random(f"{seed}/walk/{name}")
        self.set_out(start or self._waypoint(), 0.0)

    def set_out(self, start: Position, time: float) -> None:
        self._goal = self._waypoint()
        self._start, self._left = _in_space(start)[: len(self._goal)], time
        distance = math.dist(self._start, self._goal)
        self._takes = distance / self._speed if self._speed and distance else math.inf

    def position(self, time: float) -> Position:
        """For times that do not fall."""
        while time > self._left + self._takes:
            self.set_out(self._goal, self._left + self._takes)
        done = (time - self._left) / self._takes
        return tuple(a + done * (b - a) for a, b in zip(self._start, self._goal, strict=True))

    def _waypoint(self) -> Position:
        return tuple(self._chance.uniform(*span) for span in zip(*self._area, strict=True))


def _area(sides: Position, starts: Sequence[Position]) -> tuple[Position, Position]:
    """The box that the plan gives, or the one around the starts, or the unit square."""
    if sides or len({*starts}) < 2:
        return (0.0,) * len(sides or "xy"), sides or (1.0, 1.0)
    axes = list(zip(*map(_in_space, starts), strict=True))[: max(map(len, starts))]
    return tuple(map(min, axes)), tuple(map(max, axes))


def _in_space(position: Position) -> Position:
    return (*position, 0.0)[:3]


def _with_first_weights(pairs: Sequence[tuple[str, str]], edges: Sequence[Edge]) -> list[Edge]:
    """As in gossip, a new edge starts at the lower of its ends' mean weights."""
    weights: Mapping[str, list[float]] = defaultdict(list)
    for a, b, weight in edges:
        weights[a].append(weight)
        weights[b].append(weight)
    return [
        (a, b, min((fmean(weights[end]) for end in (a, b) if weights[end]), default=1.0))
        for a, b in pairs
    ]
