"""Between a network and its gossiping followers: what each is told, and what they make of it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import InputError, counted
from ...core.network.model import Network
from ...protocol import messages as m
from ...protocol.datagrams import MAX_SLOTS
from ..state.topology import Topology
from .machine import MAX_NEIGHBOURS
from .place import check_name

TOL, SHARED_TOL = 1e-5, 1e-2
"""The default tolerances: with a slot for each noisy follower, and with too few for that."""


def gossip_settings(
    network: Network | None, settings: OptimizerSettings, own_tol: bool
) -> OptimizerSettings:
    """The settings as gossip takes them: its rule, and its tolerance unless the user gave one."""
    shared = network is not None and len(network.noisy) > MAX_SLOTS
    tol = settings.tol if own_tol else SHARED_TOL if shared else TOL
    return replace(settings, rule="monotone", tol=tol)


class World:
    """A topology by follower: the edges to each neighbour, and the link to the leaders."""

    def __init__(self, topology: Topology) -> None:
        self.edges: dict[str, Counter[str]] = {name: Counter() for name in topology.followers}
        self.leader_weights: dict[str, float] = dict.fromkeys(topology.followers, 0.0)
        self._totals: dict[tuple[str, str], float] = defaultdict(float)
        for a, b, weight in topology.edges:
            self.edges[a][b] += 1
            self.edges[b][a] += 1
            self._totals[min(a, b), max(a, b)] += weight
        for name, _, weight in topology.leader_links:
            self.leader_weights[name] += weight
        inputs = [name for name, weight in self.leader_weights.items() if weight]
        noise = topology.noise
        noisy = inputs if noise == "inputs" else topology.followers if noise == "all" else noise
        self.noisy = dict.fromkeys(noisy).keys()

    def weight(self, a: str, b: str) -> float | None:
        """The mean over the parallel edges of a pair, if it has any."""
        total = self._totals.get((min(a, b), max(a, b)))
        return total and total / self.edges[a][b]

    def check(self) -> None:
        for name, neighbours in self.edges.items():
            check_name(name)
            if len(neighbours) > MAX_NEIGHBOURS:
                raise InputError(
                    f"{name!r} has {counted(len(neighbours), 'neighbour')}, and a gossiping "
                    f"follower keeps at most {MAX_NEIGHBOURS}. Use --method sweep."
                )


def as_reported(topology: Topology, readings: Mapping[str, m.Reading]) -> Topology | None:
    """The network that followers have found by themselves, or None if it is this one."""
    world = World(topology)
    edges = {
        (name, other): weight
        for name, reading in readings.items()
        for other, weight in zip(reading.neighbours, reading.weights, strict=False)
        if name < other and other in readings and name in readings[other].neighbours
    }
    known = Counter(
        (min(a, b), max(a, b)) for a, b, _ in topology.edges if a in readings and b in readings
    )
    links = {name: reading.leader_weight for name, reading in readings.items()}
    if known == Counter(edges.keys()) and links.items() <= world.leader_weights.items():
        return None
    # A link to no leader in particular has the weight 1, so any other needs a named one.
    leader = next(iter(topology.leaders), "<leader>")
    kept = [link for link in topology.leader_links if link[0] not in links]
    made = [(name, None if g == 1 else leader, g) for name, g in links.items() if g > 0]
    named = [leader] * any(link[1] for link in made)
    return replace(
        topology,
        edges=tuple((*pair, weight) for pair, weight in edges.items()),
        leader_links=(*kept, *made),
        leaders=tuple(dict.fromkeys([*topology.leaders, *named])),
    )
