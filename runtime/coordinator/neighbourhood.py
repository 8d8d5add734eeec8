"""What one follower's control loop is told: its committed weights, in the network as it is now."""

from collections import Counter, defaultdict
from collections.abc import Set
from dataclasses import replace

import numpy as np

from ...core.network.model import Network
from ...protocol import messages as m
from ..state.run_state import RunState
from ..state.topology import Topology


class Neighbourhoods:
    def __init__(self, run: RunState) -> None:
        self._run = run
        self._topology: Topology | None = None
        self._gone: Set[str] = frozenset()

    def of(self, follower: str, gone: Set[str], serial: int, age: float) -> m.Neighbourhood:
        """`gone` are the followers whose vehicles are lost, whoever now computes for them."""
        run = self._run
        assert run.committed is not None
        if run.topology is not self._topology or gone != self._gone:
            self._survey(run.topology, frozenset(gone))
        network, planned = run.committed.network, run.topology.network
        if planned and follower in planned.index and follower in network.index:
            weights = _weights_at(follower, network)
        else:  # no round gives it any, so it keeps those that it had
            weights = {other: self._kept(follower, other) for other in self._edges[follower]}
        neighbours = self._edges[follower].keys()
        weights = {n: w for n, w in weights.items() if n in neighbours and n not in self._missing}
        return m.Neighbourhood(
            *run.stamp(run.round if planned else run.origin),
            neighbours=tuple(weights),
            weights=tuple(weights.values()),
            leader_weight=float(self._leader_weights[follower]),
            converged=run.converged and not self._in_plan_but_gone,
            lost=tuple(name for name in neighbours if name in self._missing),
            parked=follower not in self._led,
            age=age,
            serial=serial,
        )

    def _survey(self, topology: Topology, gone: frozenset[str]) -> None:
        self._topology, self._gone = topology, gone
        self._missing = gone.union(topology.absent)
        self._in_plan_but_gone = gone.intersection(topology.followers).difference(topology.absent)
        real = replace(topology, absent=tuple(self._missing))
        self._led = set(topology.followers).difference(real.parked, self._missing)
        self._edges: dict[str, dict[str, list[float]]] = defaultdict(dict)
        for a, b, weight in topology.edges:
            self._edges[b][a] = self._edges[a].setdefault(b, [])
            self._edges[a][b].append(weight)
        self._leader_weights: dict[str, float] = Counter()  # type: ignore[assignment]
        for follower, _, weight in topology.leader_links:
            self._leader_weights[follower] += weight

    def _kept(self, a: str, b: str) -> float:
        """Within the bounds, as an edge may have been added since."""
        settings = self._run.settings
        ceiling = min(
            settings.ceiling(self._leader_weights[end], sum(map(len, self._edges[end].values())))
            for end in (a, b)
        )
        return sum(settings.clip(weight, ceiling) for weight in self._edges[a][b])


def _weights_at(follower: str, network: Network) -> dict[str, float]:
    """Parallel edges to one neighbour add up."""
    totals: dict[str, float] = {}
    for e, side in np.argwhere(network.ends == network.index[follower]).tolist():
        neighbour = network.followers[network.ends[e, 1 - side]]
        totals[neighbour] = totals.get(neighbour, 0.0) + float(network.weights[e])
    return totals
