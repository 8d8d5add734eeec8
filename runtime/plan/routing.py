"""The way round pairs of agents that cannot hear each other.

An agent that imports a signal and exports it too passes it on, so a relay needs nothing but its
share. Only links that there is reason to trust are used: those that the plan needs anyway, and
those between neighbours. Trying every other pair would cost a time-out each.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import TypeAlias

Pair: TypeAlias = frozenset[str]


class Routing:
    def __init__(
        self, hosts: Mapping[str, str], links: Iterable[tuple[str, str]], blocked: Collection[Pair]
    ) -> None:
        """`hosts` gives each role's agent, `links` are pairs of roles and `blocked` of agents."""
        import networkx as nx  # slow to load

        pairs = [(hosts[a], hosts[b]) for a, b in links if a in hosts and b in hosts]
        whole: nx.Graph[str] = nx.Graph(pairs)
        whole.add_nodes_from(hosts.values())
        graph = whole.copy()
        graph.remove_edges_from(pair for pair in pairs if frozenset(pair) in blocked)
        self._paths_from = cache(lambda maker: nx.single_source_shortest_path(graph, maker))

        # Where no relay can help, the largest group that hangs together computes for the others.
        order = {name: i for i, name in enumerate(whole)}
        nearest: dict[str, str] = {}
        for names in nx.connected_components(whole):
            groups = nx.connected_components(graph.subgraph(names))
            kept = max(groups, key=lambda group: (len(group), -min(map(order.__getitem__, group))))
            paths = nx.multi_source_dijkstra_path(whole, sorted(kept))
            nearest |= {name: path[0] for name, path in paths.items()}
        self.hosts = {role: nearest[host] for role, host in hosts.items()}
        """The agent that computes each role's steps."""

    def path(self, maker: str, reader: str) -> list[str]:
        """The agents that a signal passes, with both ends."""
        path: list[str] = self._paths_from(maker)[reader]
        return path
