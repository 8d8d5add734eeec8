"""Named nodes and weighted edges, before anyone leads."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, counted

log = logging.getLogger(__name__)

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Edge: TypeAlias = tuple[str, str, float]


@dataclass(frozen=True, eq=False)
class Graph:
    """Named nodes and weighted edges, before anyone leads: what files and generators give."""

    names: Sequence[str]
    ends: Indices
    """Two indices into `names` for each edge."""
    weights: Floats

    @classmethod
    def of(cls, edges: Iterable[Sequence[Any]], nodes: Iterable[object] = ()) -> Graph:
        """Number the nodes of `(a, b)` or `(a, b, weight)` rows."""
        index = {name: i for i, name in enumerate(dict.fromkeys(map(str, nodes)))}
        ends, weights = [], []
        for edge in edges:
            a, b, weight = _triple(edge)
            ends += [index.setdefault(a, len(index)), index.setdefault(b, len(index))]
            weights.append(weight)
        return cls(list(index), np.array(ends, np.intp).reshape(-1, 2), np.array(weights, float))

    def cleaned(self) -> Graph:
        """Refuse weights that are no conductance, and drop the edges that carry nothing."""
        for e in np.flatnonzero(~np.isfinite(self.weights) | (self.weights < 0))[:1]:
            a, b = (self.names[end] for end in self.ends[e])
            weight = self.weights[e]
            fault = "negative" if weight < 0 else "NaN" if math.isnan(weight) else "infinite"
            raise InputError(
                f"The weight of the edge {a!r}-{b!r} is {fault} ({weight:g}). "
                "A weight is a conductance: a finite number, zero or more."
            )
        loops = self.ends[:, 0] == self.ends[:, 1]
        zeros = (self.weights == 0) & ~loops
        if loops.any():
            log.warning("Dropped %s from a node to itself.", counted(int(loops.sum()), "loop"))
        if zeros.any():
            log.warning("Dropped %s of zero weight.", counted(int(zeros.sum()), "edge"))
        keep = ~(loops | zeros)
        return Graph(self.names, self.ends[keep], self.weights[keep])

    def renamed(self, names: Sequence[str]) -> Graph:
        """The graph with a new name for each node. Nodes that get the same name become one."""
        index = {name: i for i, name in enumerate(dict.fromkeys(names))}
        number = np.array([index[name] for name in names], np.intp)
        return Graph(list(index), number[self.ends], self.weights)

    def components(self) -> Indices:
        """For each node, the lowest node that it is connected to.

        Each turn hooks every component to its lowest neighbour, so there are few turns. scipy can
        do this too, but takes longer to load than most commands take to run.
        """
        lowest, (a, b) = np.arange(len(self.names)), self.ends.T
        while len(a):
            np.minimum.at(lowest, np.maximum(a, b), np.minimum(a, b))
            while not np.array_equal(lowest, further := lowest[lowest]):
                lowest = further
            apart = lowest[a] != lowest[b]
            a, b = lowest[a[apart]], lowest[b[apart]]
        return lowest

    def reached_from(self, sources: Iterable[int]) -> NDArray[np.bool_]:
        """For each node, whether a path leads to it from one of `sources`."""
        component = self.components()
        return np.isin(component, component[list(sources)])


def _triple(edge: Any) -> Edge:
    try:
        if isinstance(edge, str | bytes | Mapping):
            raise TypeError
        a, b, weight = edge if len(edge) == 3 else (*edge, 1.0)
        return str(a), str(b), float(weight)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{edge!r} is no edge. Give (a, b) or (a, b, weight).") from None
