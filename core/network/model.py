"""The leader-follower network that every other module works on."""

from __future__ import annotations

import copy
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, counted, listing, suggestion
from .graph import Edge as Edge
from .graph import Floats as Floats
from .graph import Graph as Graph
from .graph import Indices as Indices
from .matrix import with_leader_links
from .names import as_names, spelled_as_in
from .networkx_graphs import marked_roles
from .objects import graph_of, weights_in_order

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array, sparray

log = logging.getLogger(__name__)

Edges: TypeAlias = "Iterable[Any] | nx.Graph[Any] | sparray"
Weights: TypeAlias = "ArrayLike | Sequence[Edge] | Mapping[Any, float]"
Noise: TypeAlias = Literal["inputs", "all"] | tuple[str, ...]


class _Default(str):
    """An argument's default, which can be told from the same word given by the caller."""


_INPUTS = _Default("inputs")


class Network:
    """Followers, the weighted edges between them, and their links to the leaders.

    Args:
        edges: `(a, b)` or `(a, b, weight)` rows, `{(a, b): weight}`, an undirected networkx graph
            or its `edges`, a numpy or scipy adjacency or Laplacian matrix, or a pandas frame of
            edges or of such a matrix. Names are text, so `1` and `"1"` are one node, and the nodes
            of a bare matrix count from 0. A repeated row is a parallel edge.
        inputs: followers that get a link of weight 1 to the leaders.
        leaders: nodes of `edges` that lead. Their links keep their weights and never adapt.
        noise: the followers that noise shakes: `"inputs"`, `"all"` or a list of names.
        positions: coordinates by name, for drawing only.
        nodes: names to list first, with or without edges.
        drop_unreachable: leave out followers with no path to a leader, rather than refuse them.
        weight: the attribute or column with the weights. With None, each edge has weight 1.

    Without `inputs` and `leaders`, a graph from `to_networkx` brings its own roles.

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
        noise: str | Iterable[object] = _INPUTS,
        positions: Mapping[Any, Sequence[float]] | None = None,
        nodes: Iterable[object] = (),
        drop_unreachable: bool = False,
        weight: str | None = "weight",
    ) -> None:
        graph, on_diagonal = graph_of(edges, nodes, weight)
        graph, inputs, leaders = graph.cleaned(), as_names(inputs), as_names(leaders)
        if not (inputs or leaders) and (marked := marked_roles(edges)):
            inputs, leaders, positions = (
                marked.inputs,
                marked.leaders,
                positions or marked.positions,
            )
            noise = marked.noise if noise is _INPUTS else noise
        if not graph.names:  # lone followers, each tied only to the leaders
            graph = Graph.of([], inputs)
        index = _index_for(graph, {*inputs, *leaders})
        inputs, leaders = _distinct(inputs, index), _distinct(leaders, index)
        if on_diagonal:
            graph, inputs, leaders = with_leader_links(graph, on_diagonal, inputs, leaders)
            index = _index_for(graph, {*inputs, *leaders})
        self.leaders = leaders
        leading = _find(self.leaders, index, "leader")
        follows = _followers(graph, leading, _find(inputs, index, "input"), drop_unreachable)

        self.followers = tuple(compress(graph.names, follows.tolist()))
        number = np.cumsum(follows) - 1
        following = follows[graph.ends]
        adapts = following.all(axis=1)
        self.ends, self.weights = number[graph.ends[adapts]], graph.weights[adapts]

        links: list[tuple[str, str | None, float]] = [(name, None, 1.0) for name in inputs]
        self.grounding = np.zeros(len(self.followers))
        self.grounding[number[_find(inputs, index, "input")]] = 1
        for e in np.flatnonzero(following[:, 0] != following[:, 1]):
            follower, leader = graph.ends[e] if following[e, 0] else graph.ends[e, ::-1]
            links.append((graph.names[follower], graph.names[leader], float(graph.weights[e])))
            self.grounding[number[follower]] += graph.weights[e]
        self.leader_links = tuple(links)

        if isinstance(noise, str) and noise in ("inputs", "all"):
            self.noise = "all" if noise == "all" else "inputs"
            self.noisy = np.flatnonzero((self.grounding > 0) | (noise == "all"))
        else:
            self.noise = _distinct(as_names(noise), self.index)
            self.noisy = np.sort(_find(self.noise, self.index, "noisy follower"))
            if not self.noise:
                raise InputError("The list of noisy followers is empty. Name one, or use 'all'.")
        self.positions = _positions(positions, {*self.followers, *leaders}) if positions else {}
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

    def check_weights(self, weights: Weights) -> Floats:
        """`weights` as an array, if they are one positive finite number for each edge."""
        if isinstance(weights, Mapping) or (
            isinstance(weights, Sequence) and weights and isinstance(weights[0], tuple | list)
        ):
            weights = weights_in_order(weights, self.edges)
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

    def with_weights(self, weights: Weights) -> Network:
        """The same network with other weights on its adaptable edges.

        `weights` holds numbers in the order of `edges`, or else names the edges in any order:
        as `(a, b, weight)` rows, like `Result.weights`, or as `{(a, b): weight}`.
        """
        other = copy.copy(self)
        other.weights = self.check_weights(weights).copy()
        other.weights.flags.writeable = False
        return other

    def laplacian(self, *, grounded: bool = True) -> csr_array[np.float64]:
        """The Laplacian as a scipy sparse matrix, in the order of `followers`.

        If `grounded`, the links to the leaders are on its diagonal, and it is the negative of the
        paper's state matrix A. Otherwise its rows sum to zero.

        >>> Network([("a", "b", 2)], inputs=["a"]).laplacian().toarray().tolist()
        [[3.0, -2.0], [-2.0, 2.0]]
        """
        from scipy.sparse import csr_array

        (a, b), w, each = self.ends.T, self.weights, np.arange(len(self.followers))
        values = np.concatenate([w, w, -w, -w, self.grounding * grounded])
        places = np.concatenate([a, b, a, b, each]), np.concatenate([a, b, b, a, each])
        return csr_array((values, places), shape=(len(each), len(each)))

    def to_networkx(self) -> nx.Graph[str]:
        """A `Graph`, or a `MultiGraph` if edges are parallel, that `Network` takes back whole.

        Each node has a `role`: "leader", "input" or "follower". An input's `unit_link` tells
        whether it has a link that is no edge of the graph. The graph's `noise` is "inputs" or
        "all", or else "marked", and then the noisy followers have `noisy`.
        """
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
        unnamed = {a for a, b, _ in self.leader_links if b is None}
        nx.set_node_attributes(graph, {a: a in unnamed for a in inputs}, "unit_link")
        graph.graph["noise"] = self.noise if isinstance(self.noise, str) else "marked"
        if not isinstance(self.noise, str):
            nx.set_node_attributes(graph, dict.fromkeys(self.noise, True), "noisy")
        return graph

    def __repr__(self) -> str:
        sizes = {"follower": self.followers, "edge": self.weights, "input": self.inputs}
        return f"<Network of {', '.join(counted(len(v), k) for k, v in sizes.items())}>"


def _index_for(graph: Graph, names: set[str]) -> dict[str, int]:
    """The places of `names`. If one is missing, of all nodes: it may be misspelt."""
    found = np.flatnonzero(list(map(names.__contains__, graph.names))).tolist()
    places = found if len(found) == len(names) else range(len(graph.names))
    return {graph.names[i]: i for i in places}


def _distinct(names: Sequence[str], index: Mapping[str, int]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(spelled_as_in(index, names)))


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
