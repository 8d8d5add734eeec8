"""The leader-follower network that every other module works on."""

from __future__ import annotations

import copy
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, counted, listing, suggestion

if TYPE_CHECKING:
    import networkx as nx

log = logging.getLogger(__name__)

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Edge: TypeAlias = tuple[str, str, float]
Edges: TypeAlias = "Iterable[Sequence[Any]] | nx.Graph[Any]"
Noise: TypeAlias = Literal["inputs", "all"] | tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Graph:
    """Named nodes and weighted edges, before anyone leads: what files and generators give."""

    names: Sequence[str]
    ends: Indices
    """Two indices into `names` for each edge."""
    weights: Floats

    @classmethod
    def of(cls, edges: Edges, nodes: Iterable[object] = ()) -> Graph:
        """Number the nodes of `(a, b)` or `(a, b, weight)` rows, or of a networkx graph."""
        if hasattr(edges, "is_directed"):
            return cls._of_networkx(edges, nodes)
        index = {name: i for i, name in enumerate(dict.fromkeys(map(str, nodes)))}
        ends, weights = [], []
        for edge in edges:
            a, b, weight = _triple(edge)
            ends += [index.setdefault(a, len(index)), index.setdefault(b, len(index))]
            weights.append(weight)
        return cls(list(index), np.array(ends, np.intp).reshape(-1, 2), np.array(weights, float))

    @classmethod
    def _of_networkx(cls, graph: Any, nodes: Iterable[object]) -> Graph:
        if graph.is_directed():
            raise InputError(
                "The graph is directed, and consensus here is not. Use to_undirected()."
            )
        if len(set(map(str, graph))) < len(graph):
            raise InputError("Names are text, and two nodes of the graph read the same as text.")
        return cls.of(graph.edges(data="weight", default=1.0), [*graph, *nodes])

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


class Network:
    """Followers, the weighted edges between them, and their links to the leaders.

    Args:
        edges: `(a, b)` or `(a, b, weight)` rows, or an undirected networkx graph. Names are
            text, so `1` and `"1"` are one node. A repeated pair is a parallel edge.
        inputs: followers that get a link of weight 1 to the leaders.
        leaders: nodes of `edges` that lead. Their links keep their weights and never adapt.
        noise: the followers that noise shakes: `"inputs"`, `"all"` or a list of names.
        positions: coordinates by name, for drawing only.
        nodes: names to list first, with or without edges.
        drop_unreachable: leave out followers with no path to a leader, rather than refuse them.

    Raises:
        InputError: if the H2 norm of such a network is not defined.

    >>> Network([("a", "b", 1.5), ("b", "c")], inputs=["a", "c"]).followers
    ('a', 'b', 'c')
    """

    followers: tuple[str, ...]
    leaders: tuple[str, ...]
    ends: Indices
    """Two indices into `followers` for each adaptable edge, in the order given."""
    weights: Floats
    leader_links: tuple[tuple[str, str | None, float], ...]
    """`(follower, leader, weight)`. A link that `inputs` made has no leader's name."""
    grounding: Floats
    """Each follower's total weight to the leaders."""
    noise: Noise
    noisy: Indices
    """The noisy followers, as rising indices into `followers`."""
    positions: Mapping[str, tuple[float, ...]]

    def __init__(
        self,
        edges: Edges | Graph,
        *,
        inputs: Iterable[object] = (),
        leaders: Iterable[object] = (),
        noise: str | Iterable[object] = "inputs",
        positions: Mapping[Any, Sequence[float]] | None = None,
        nodes: Iterable[object] = (),
        drop_unreachable: bool = False,
    ) -> None:
        graph = (edges if isinstance(edges, Graph) else Graph.of(edges, nodes)).cleaned()
        inputs, self.leaders = _names(inputs), _names(leaders)
        if not graph.names:  # lone followers, each tied only to the leaders
            graph = Graph.of([], inputs)
        index = {name: i for i, name in enumerate(graph.names)}
        leading = _find(self.leaders, index, "leader")
        follows = _followers(graph, leading, _find(inputs, index, "input"), drop_unreachable)

        self.followers = tuple(graph.names[i] for i in np.flatnonzero(follows).tolist())
        number = np.cumsum(follows) - 1
        following = follows[graph.ends]
        adapts = following.all(axis=1)
        self.ends, self.weights = number[graph.ends[adapts]], graph.weights[adapts]

        links: list[tuple[str, str | None, float]] = [(name, None, 1.0) for name in inputs]
        for e in np.flatnonzero(following[:, 0] != following[:, 1]):
            follower, leader = graph.ends[e] if following[e, 0] else graph.ends[e, ::-1]
            links.append((graph.names[follower], graph.names[leader], float(graph.weights[e])))
        self.leader_links = tuple(links)
        self.grounding = np.zeros(len(self.followers))
        for name, _, weight in links:
            self.grounding[number[index[name]]] += weight

        if isinstance(noise, str) and noise in ("inputs", "all"):
            self.noise = "all" if noise == "all" else "inputs"
            self.noisy = np.flatnonzero((self.grounding > 0) | (noise == "all"))
        else:
            self.noise = _names(noise)
            self.noisy = np.sort(_find(self.noise, self.index, "noisy follower"))
            if not self.noise:
                raise InputError("The list of noisy followers is empty. Name one, or use 'all'.")
        self.positions = _positions(positions or {}, {*self.followers, *self.leaders})
        for array in (self.ends, self.weights, self.grounding, self.noisy):
            array.flags.writeable = False

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each follower's place in `followers`."""
        return {name: i for i, name in enumerate(self.followers)}

    @property
    def inputs(self) -> tuple[str, ...]:
        """The followers that have a link to a leader."""
        return tuple(self.followers[i] for i in np.flatnonzero(self.grounding))

    @property
    def edges(self) -> list[Edge]:
        """`(a, b, weight)` for each adaptable edge."""
        names = np.array(self.followers, dtype=object)[self.ends]
        return list(zip(names[:, 0], names[:, 1], self.weights.tolist(), strict=True))

    def check_weights(self, weights: ArrayLike) -> Floats:
        """`weights` as an array, if they are one positive finite number for each edge."""
        try:
            array = np.asarray(weights, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"The weights are not numbers: {error}.") from None
        if array.shape != self.weights.shape:
            raise InputError(
                f"Expected {len(self.weights)} weights, one an edge, and got shape {array.shape}."
            )
        if array.size and not (array.min() > 0 and array.max() < math.inf):
            e = np.flatnonzero(~(np.isfinite(array) & (array > 0)))[0]
            a, b = (self.followers[end] for end in self.ends[e])
            raise InputError(
                f"The edge {a!r}-{b!r} needs a positive finite weight, not {array[e]}."
            )
        return array

    def with_weights(self, weights: ArrayLike) -> Network:
        """The same network with other weights on its adaptable edges."""
        other = copy.copy(self)
        other.weights = self.check_weights(weights).copy()
        other.weights.flags.writeable = False
        return other

    def to_networkx(self) -> nx.Graph[str]:
        """A `Graph`, or a `MultiGraph` if edges are parallel, with leaders and inputs marked."""
        import networkx as nx

        links = [(a, b, weight) for a, b, weight in self.leader_links if b is not None]
        edges, inputs = self.edges + links, set(self.inputs)
        simple = len({frozenset(edge[:2]) for edge in edges}) == len(edges)
        graph: nx.Graph[str] = nx.Graph() if simple else nx.MultiGraph()
        for name in self.followers:
            graph.add_node(name, role="input" if name in inputs else "follower")
        graph.add_nodes_from(self.leaders, role="leader")
        graph.add_weighted_edges_from(edges)
        nx.set_node_attributes(graph, dict(self.positions), "pos")
        return graph

    def __repr__(self) -> str:
        sizes = {"follower": self.followers, "edge": self.weights, "input": self.inputs}
        return f"<Network of {', '.join(counted(len(v), k) for k, v in sizes.items())}>"


def _triple(edge: Any) -> Edge:
    try:
        if isinstance(edge, str | bytes | Mapping):
            raise TypeError
        a, b, weight = edge if len(edge) == 3 else (*edge, 1.0)
        return str(a), str(b), float(weight)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{edge!r} is no edge. Give (a, b) or (a, b, weight).") from None


def _names(names: Iterable[object]) -> tuple[str, ...]:
    """Distinct names as text. A lone string or number is one name, never a list of letters."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return (str(names),)
    return tuple(dict.fromkeys(map(str, names)))


def _find(names: Sequence[str], index: Mapping[str, int], role: str) -> Indices:
    for name in names:
        if name not in index:
            raise InputError(f"Unknown {role} {name!r}. {suggestion(name, index)}")
    return np.array([index[name] for name in names], dtype=np.intp)


def _followers(
    graph: Graph, leaders: Indices, inputs: Indices, drop_unreachable: bool
) -> NDArray[np.bool_]:
    """Mark the nodes that follow, having checked that each has someone to follow."""
    follows = np.ones(len(graph.names), dtype=bool)
    follows[leaders] = False
    if not follows.any():
        cause = "every node is a leader" if graph.names else "it is empty"
        raise InputError(f"The network has no followers: {cause}.")
    if not len(leaders) + len(inputs):
        raise InputError(
            "The network has no leader. Name the followers that listen to one with --inputs, "
            "or the nodes that lead with --leaders."
        )
    if both := [graph.names[i] for i in inputs[~follows[inputs]].tolist()]:
        raise InputError(f"A leader cannot also be an input: {listing(both)}. Choose one role.")
    reached = graph.reached_from([*leaders, *inputs])
    if adrift := [graph.names[i] for i in np.flatnonzero(follows & ~reached).tolist()]:
        count = counted(len(adrift), "follower")
        if not drop_unreachable or not (follows & reached).any():
            raise InputError(
                f"{count} {'has' if len(adrift) == 1 else 'have'} no path to a leader: "
                f"{listing(adrift, 20)}. Link them, or leave them out with --drop-unreachable."
            )
        log.warning("Dropped %s with no path to a leader: %s.", count, listing(adrift))
    return follows & reached


def _positions(
    given: Mapping[Any, Sequence[float]], known: set[str]
) -> dict[str, tuple[float, ...]]:
    positions = {}
    for name, point in given.items():
        try:
            coordinates = () if isinstance(point, str) else tuple(map(float, point))
        except (TypeError, ValueError, OverflowError):
            coordinates = ()
        if len(coordinates) not in (2, 3) or not all(map(math.isfinite, coordinates)):
            raise InputError(f"The position of {name!r} must be 2 or 3 numbers, not {point!r}.")
        if str(name) in known:
            positions[str(name)] = coordinates
    return positions
