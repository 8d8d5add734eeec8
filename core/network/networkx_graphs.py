"""networkx graphs: their edges, the roles marked on them, and writing weights back.

Nothing here imports networkx. Whoever has a graph has loaded it already.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .graph import Edge
from .names import spelled_as_in


@dataclass(frozen=True)
class Roles:
    inputs: tuple[str, ...]
    leaders: tuple[str, ...]
    noise: str | tuple[str, ...]
    positions: Mapping[Any, Sequence[float]]


def is_networkx(value: object) -> bool:
    return hasattr(value, "is_directed") and hasattr(value, "adj")


def named_edges(graph: Any) -> list[tuple[str, str, dict[str, Any]]]:
    """Each edge's ends as text, with the graph's own dictionary of its attributes."""
    if graph.is_directed():
        raise InputError("The graph is directed, and consensus here is not. Use to_undirected().")
    # An edge may know the node 2 as 2.0, so its ends are looked up rather than printed.
    names = {node: str(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError("Names are text, and two nodes of the graph read the same as text.")
    return [(names[a], names[b], attributes) for a, b, attributes in graph.edges(data=True)]


def marked_roles(graph: Any) -> Roles | None:
    """What `Network.to_networkx` marked. Marks on nodes outlast relabelling and subgraphs."""
    if not is_networkx(graph):
        return None
    nodes = dict(graph.nodes(data=True))
    leaders = dict.fromkeys(node for node, marks in nodes.items() if marks.get("role") == "leader")
    inputs = [
        node
        for node, marks in nodes.items()
        if marks.get("role") == "input"
        and marks.get("unit_link", leaders.keys().isdisjoint(graph.adj[node]))
    ]
    if not (inputs or leaders):
        return None
    noisy = tuple(str(node) for node, marks in nodes.items() if marks.get("noisy"))
    noise = graph.graph.get("noise")
    return Roles(
        tuple(map(str, inputs)),
        tuple(map(str, leaders)),
        noisy if noise == "marked" else "all" if noise == "all" else "inputs",
        {node: marks["pos"] for node, marks in nodes.items() if "pos" in marks},
    )


def set_weights(graph: Any, edges: Iterable[Edge], attribute: str) -> None:
    """Give the graph's edges these weights: all of them, or none if an edge is not there."""
    if not is_networkx(graph):
        raise InputError(f"Expected a networkx graph, not a {type(graph).__name__}.")
    found: dict[frozenset[str], list[dict[str, Any]]] = defaultdict(list)
    for a, b, attributes in named_edges(graph):
        found[frozenset((a, b))].append(attributes)
    edges = list(edges)
    ends = spelled_as_in(set(map(str, graph)), [end for edge in edges for end in edge[:2]])
    wanted: dict[frozenset[str], list[float]] = defaultdict(list)
    for a, b, (_, _, weight) in zip(ends[0::2], ends[1::2], edges, strict=True):
        wanted[frozenset((a, b))].append(weight)

    changes: list[tuple[dict[str, Any], float]] = []
    for pair, weights in wanted.items():
        places = found[pair]
        if len(places) > len(weights):  # an edge of zero weight never entered the network
            places = [attributes for attributes in places if attributes.get(attribute) != 0]
        if len(places) == 1:  # parallel edges add up
            weights = [sum(weights)]
        if len(places) != len(weights):
            a, b = sorted(pair)
            raise InputError(
                f"Between {a!r} and {b!r} the graph has {len(places)} edges and the result "
                f"{len(weights)}. Give the graph that the network was made from, or use "
                "to_networkx() for a new one."
            )
        changes += zip(places, weights, strict=True)
    for attributes, weight in changes:
        attributes[attribute] = weight
