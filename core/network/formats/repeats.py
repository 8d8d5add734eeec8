"""What it means when a file lists a pair of nodes more than once."""

from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, counted, logger
from ..model import Graph, Indices
from .contents import Listing

log = logger(__name__)


def settle_repeats(graph: Graph, listing: Listing, repeats: str | None) -> Graph:
    """Keep each link once, in the file's order. `graph` must be cleaned. Costs one sort or two."""
    if repeats == "parallel" or (listing == "exact" and repeats is None):
        return graph
    pairs = _Pairs(graph)
    if repeats == "once":
        for e in np.flatnonzero(graph.weights != graph.weights[pairs.first])[:1]:
            _refuse(graph, pairs.first[e], e, "--repeats once cannot choose between them")
        return _only(graph, pairs.first == np.arange(len(pairs.first)))

    both_ways = listing in ("plain", "directed") and pairs.all_both_ways()
    if both_ways or listing == "directed":
        pairs.refuse_unequal_directions()
    if both_ways:
        log.warning(
            "Every edge is listed in both directions, and counts once. "
            "--repeats parallel counts both."
        )
        graph = _only(graph, ~pairs.reversed)
    elif listing == "directed" and len(graph.weights):
        log.warning("The file is directed. Each of its edges was read as a link both ways.")
    if extra := len(graph.weights) - pairs.count:
        log.warning(
            "Read %s of a pair of nodes as parallel links. --repeats once keeps one of each.",
            counted(extra, "repeat"),
        )
    return graph


def unmirrored(graph: Graph) -> Graph:
    """The same edges, turned where needed so that no reader takes two parallel ones for one."""
    pairs = _Pairs(graph)
    if not pairs.all_both_ways():
        return graph
    return Graph(graph.names, graph.ends[pairs.first], graph.weights)


class _Pairs:
    """The edges of a graph, grouped by the two nodes that they join."""

    def __init__(self, graph: Graph) -> None:
        a, b = graph.ends.T
        key = np.minimum(a, b).astype(np.int64) * len(graph.names) + np.maximum(a, b)
        _, firsts, self.group = np.unique(key, return_index=True, return_inverse=True)
        self.graph, self.count = graph, len(firsts)
        self.first: Indices = firsts[self.group]
        """For each edge, the first that joins the same nodes."""
        self.reversed: NDArray[np.bool_] = a != a[self.first]
        self.forward_count = np.bincount(self.group[~self.reversed], minlength=self.count)
        self.backward_count = np.bincount(self.group[self.reversed], minlength=self.count)

    def all_both_ways(self) -> bool:
        return self.count > 0 and np.array_equal(self.forward_count, self.backward_count)

    def refuse_unequal_directions(self) -> None:
        weights = self.graph.weights
        order = np.lexsort((weights, self.group))
        balanced = (self.forward_count == self.backward_count)[self.group]
        forward, backward = (
            order[(balanced & way)[order]] for way in (~self.reversed, self.reversed)
        )
        # With more edges one way than the other there is no matching, so all must agree.
        rest = np.flatnonzero(~balanced & (self.backward_count > 0)[self.group])
        one, other = np.r_[forward, self.first[rest]], np.r_[backward, rest]
        for k in np.flatnonzero(weights[one] != weights[other])[:1]:
            _refuse(self.graph, one[k], other[k], "a link has one weight for both directions")


def _only(graph: Graph, keep: NDArray[np.bool_]) -> Graph:
    return Graph(graph.names, graph.ends[keep], graph.weights[keep])


def _refuse(graph: Graph, one: int, other: int, cause: str) -> NoReturn:
    first, second = (
        f"from {graph.names[a]!r} to {graph.names[b]!r} is {graph.weights[e]}"
        for e in (one, other)
        for a, b in [graph.ends[e]]
    )
    raise InputError(
        f"The weight {first}, the weight {second}, and {cause}. "
        "Make them equal, or keep both as parallel links with --repeats parallel."
    )
