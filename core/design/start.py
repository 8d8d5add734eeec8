"""The network that a design starts from, which may have no leader yet, and the one it makes."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listing
from ..network.formats.contents import Contents, Options
from ..network.formats.reading import read_as_given
from ..network.model import Edges, Graph, Indices, Network, Noise
from ..network.names import as_names
from ..network.networkx_graphs import marked_roles
from ..network.objects import graph_of


@dataclass(frozen=True)
class Start:
    """A `Network` must have a leader. If this one is not `led`, its one input is a placeholder."""

    network: Network
    led: bool = True

    @classmethod
    def of(
        cls,
        source: "Network | Edges | str | os.PathLike[str]",
        noise: str | Iterable[object] | None,
    ) -> "Start":
        if isinstance(source, str | os.PathLike):
            return cls.of_contents(read_as_given(source, Options(), noise=noise))
        if isinstance(source, Network):
            start = cls(source)
            return start if noise is None else start.with_noise(_noise(noise))
        if not isinstance(source, Iterable):
            raise InputError(
                f"Cannot design a {type(source).__name__}. "
                "Give a Network, edges, a networkx graph or the path of a file."
            )
        graph, on_diagonal = graph_of(source)
        if on_diagonal or marked_roles(source):
            return cls.of(Network(source), noise)
        return cls.of_contents(Contents(graph.cleaned(), noise=_noise(noise)))

    @classmethod
    def of_contents(cls, contents: Contents, drop_unreachable: bool = False) -> "Start":
        names = contents.graph.names
        if contents.inputs or contents.leaders or not names:
            return cls(contents.network(drop_unreachable))
        pieces = contents.graph.components()
        largest = int(np.bincount(pieces).argmax())
        if not drop_unreachable and (apart := np.flatnonzero(pieces != largest).tolist()):
            raise InputError(
                f"The network has no leader and is in {len(set(pieces.tolist())):,} pieces: "
                f"{listing([names[i] for i in apart])} cannot reach {names[largest]!r}. Name an "
                "input in each piece with --inputs, or keep the largest with --drop-unreachable."
            )
        return cls(replace(contents, inputs=(names[largest],)).network(drop_unreachable), led=False)

    def with_noise(self, noise: Noise) -> "Start":
        return Start(self._made(replace(_contents(self.network), noise=noise)), self.led)

    def with_inputs(self, followers: Indices, weight: float) -> Network:
        contents = _contents(self.network)
        inputs, names = contents.inputs if self.led else (), list(contents.graph.names)
        if weight == 1:
            return self._made(replace(contents, inputs=(*inputs, *(names[i] for i in followers))))
        leader = "leader"  # only a link to a named leader has a weight of its own
        while leader in names:
            leader += "'"
        links = np.column_stack([followers, np.full_like(followers, len(names))])
        graph = _extended(replace(contents.graph, names=[*names, leader]), links, weight)
        leaders = (*contents.leaders, leader)
        return self._made(replace(contents, graph=graph, inputs=inputs, leaders=leaders))

    def with_edges(self, ends: Indices, weight: float) -> Network:
        contents = _contents(self.network)
        return self._made(replace(contents, graph=_extended(contents.graph, ends, weight)))

    def without_edges(self, places: Indices) -> Network:
        contents = _contents(self.network)
        old = contents.graph
        graph = Graph(old.names, np.delete(old.ends, places, 0), np.delete(old.weights, places))
        return self._made(replace(contents, graph=graph))

    def _made(self, contents: Contents) -> Network:
        network = contents.network()
        network.positions = self.network.positions  # which need no second check
        return network


def _noise(noise: str | Iterable[object] | None) -> Noise:
    if isinstance(noise, str) and noise == "all":
        return "all"
    names = ("inputs",) if noise is None else as_names(noise)
    return "inputs" if names == ("inputs",) else names


def _contents(network: Network) -> Contents:
    """All of a network but its positions, with the followers and edges in the same places."""
    names = [*network.followers, *network.leaders]
    leading = {name: i for i, name in enumerate(network.leaders, len(network.followers))}
    named = [(network.index[a], leading[b], w) for a, b, w in network.leader_links if b is not None]
    ends = np.array([link[:2] for link in named], np.intp).reshape(-1, 2)
    graph = _extended(Graph(names, network.ends, network.weights), ends, [w for *_, w in named])
    inputs = tuple(name for name, leader, _ in network.leader_links if leader is None)
    return Contents(graph, inputs=inputs, leaders=network.leaders, noise=network.noise)


def _extended(graph: Graph, ends: Indices, weights: float | Sequence[float]) -> Graph:
    more = np.broadcast_to(weights, len(ends))
    return Graph(graph.names, np.concatenate([graph.ends, ends]), np.append(graph.weights, more))
