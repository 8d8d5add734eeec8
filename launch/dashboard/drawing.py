"""The network as the page draws it: all that stays the same from one round to the next."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ...core.network.layout import layout
from ...core.network.model import Network
from ...runtime.coordinator.supervisor import Supervisor
from ...runtime.plan.placement import step_roles
from ...runtime.state.topology import Topology

Ends: TypeAlias = tuple[str, str | None]
"""Two followers in alphabetical order, or a follower and its leader, which may have no name."""


@dataclass(frozen=True)
class Node:
    name: str
    x: float
    y: float
    role: Literal["follower", "input", "leader"]
    away: Literal["parked", "lost"] | None
    """Why it takes no part."""
    agents: list[str]
    """Those whose roles compute for it."""


@dataclass(frozen=True)
class Link:
    """All that joins two nodes. Parallel edges are drawn, and cut, as one."""

    ends: Ends
    cut: bool


@dataclass(frozen=True)
class Drawing:
    serial: int
    nodes: list[Node]
    links: list[Link]
    """Those that are whole come first, in the order of `link_weights`."""


def link_weights(topology: Topology) -> dict[Ends, float]:
    totals: dict[Ends, float] = defaultdict(float)
    for a, b, weight in topology.edges:
        totals[(a, b) if a < b else (b, a)] += weight
    for follower, leader, weight in topology.leader_links:
        totals[follower, leader] += weight
    return totals


def cut_links(coordinator: Supervisor) -> dict[Ends, str]:
    """The links that an injected fault has taken away, each with that fault's key."""
    cuts: dict[Ends, str] = {}
    for key, begun in coordinator.run_state.faults.items():
        if begun.undo and begun.undo[0].action in ("remove-edge", "remove-leader-link"):
            edit, before = begun.undo
            kept = link_weights(before.edited(edit))
            cuts |= {ends: key for ends in link_weights(before) if ends not in kept}
    return cuts


class DrawingCache:
    """Keeps the latest drawing. Nodes stay in their places until a new one joins them."""

    def __init__(self) -> None:
        self._places: dict[str, tuple[float, float]] = {}
        self._laying_out = asyncio.Lock()
        self._drawn: Topology | None = None
        self._drawing = Drawing(0, [], [])

    async def drawing(self, coordinator: Supervisor) -> Drawing:
        """Of the coordinator's topology as it is when this returns."""
        run_state = coordinator.run_state
        async with self._laying_out:
            while run_state.topology is not self._drawn:
                topology = run_state.topology
                names = {*topology.followers, *topology.leaders}
                if names <= self._places.keys():
                    self._drawn, self._drawing = topology, self._draw(coordinator)
                    break
                is_old = names <= {*run_state.start.followers, *run_state.start.leaders}
                network = run_state.start if is_old else _with_parked(topology)
                self._places = await asyncio.to_thread(layout, network)  # it can take a second
        return self._drawing

    def _draw(self, coordinator: Supervisor) -> Drawing:
        topology, agents = coordinator.run_state.topology, _agents_by_follower(coordinator)
        inputs, leaders = {link[0] for link in topology.leader_links}, set(topology.leaders)
        parked, absent = set(topology.parked), set(topology.absent)
        nodes = [
            Node(
                name,
                *self._places[name],
                role="leader" if name in leaders else "input" if name in inputs else "follower",
                away="lost" if name in absent else "parked" if name in parked else None,
                agents=agents.get(name, []),
            )
            for name in (*topology.followers, *topology.leaders)
        ]
        whole, present = link_weights(topology), {*topology.followers, *leaders, None}
        cut = [e for e in cut_links(coordinator) if e not in whole and present.issuperset(e)]
        links = [Link(ends, False) for ends in whole] + [Link(ends, True) for ends in cut]
        return Drawing(self._drawing.serial + 1, nodes, links)


def _with_parked(topology: Topology) -> Network:
    """A network with every follower, for the layout only: as inputs, none can be adrift."""
    named = [link for link in topology.leader_links if link[1] is not None]
    return Network(
        [*topology.edges, *named],
        inputs=topology.followers,
        leaders=topology.leaders,
        positions=topology.positions,
        nodes=[*topology.followers, *topology.leaders],
    )


def _agents_by_follower(coordinator: Supervisor) -> dict[str, list[str]]:
    plan, topology, options = coordinator.plan, coordinator.run_state.topology, coordinator.options
    if options.per_follower:
        return {name: [name] for name in topology.followers}
    agents: dict[str, list[str]] = defaultdict(list)
    if plan and (network := topology.network):
        roles = step_roles(plan, network, options)
        pairs = ((home, role) for i, role in enumerate(roles) for home in plan.followers_at(i))
        for home, role in dict.fromkeys(pairs):
            agents[network.followers[home]].append(role)
    return agents
