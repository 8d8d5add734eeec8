"""H2, its gradient and effective resistance, by either method."""

import math
from typing import Literal, TypeAlias, get_args

from ..errors import InputError, suggestion
from ..network.model import Edges, Floats, Graph, Network, Weights
from ..network.names import spelled_as_in
from ..network.objects import graph_of
from .sweep.method import Sweep
from .tree.method import TreeMethod

Method: TypeAlias = Literal["auto", "tree", "sweep"]
METHODS: tuple[Method, ...] = get_args(Method)


class Evaluator:
    """H2² and its gradient for one network and any weights. The work is planned once, here.

    Args:
        network: the topology, the leaders and the noise, which stay as they are.
        method: `"sweep"` takes any network, at a cost that is linear on series-parallel ones
            and does not grow with the number of noisy followers. `"tree"` is the paper's method,
            at a cost of inputs × edges. `"auto"` is `"sweep"`.

    Raises:
        InputError: if the method does not apply, or the plan cannot fit in memory.

    >>> evaluate = Evaluator(Network([("a", "b")], inputs=["a", "b"]))
    >>> h2_squared, gradient = evaluate([0.5])
    >>> round(h2_squared, 12), gradient.round(12).tolist()
    (0.75, [-0.25])
    """

    def __init__(self, network: Network, method: Method = "auto") -> None:
        self._solver = solver_for(network, method)
        self.network = network

    def __call__(self, weights: "Weights | None" = None) -> tuple[float, Floats]:
        """H2², and its derivative by each weight, in the order of `network.edges`.

        `weights` holds a positive number for each edge, in any form that `Network.with_weights`
        takes, such as `Result.weights`. The default is the network's own.
        """
        network = self.network
        checked = network.weights if weights is None else network.check_weights(weights)
        h2_squared, drops = self._solver(checked)
        drops *= -0.5
        return h2_squared, drops


def h2_norm(network: Network, *, method: Method = "auto") -> float:
    """The H2 norm from the noise to the followers' states: the norm, not its square.

    It takes only the first pass of the method. See `Evaluator` for the methods and their costs.

    >>> round(h2_norm(Network([], inputs=["a"])), 6)
    0.707107
    """
    return math.sqrt(solver_for(network, method).h2_squared(network.weights))


def resistance(edges: "Edges | Network", a: object, b: object) -> float:
    """The effective resistance between two nodes, or infinity if no path joins them.

    `edges` is a `Network`, or anything that makes one, such as `(a, b, weight)` rows. A weight is
    a conductance. The leaders of a `Network` are one node, ground, so current also flows through
    the leader links; pass `network.edges` to leave them out. The cost is that of `h2_norm`.

    >>> round(resistance([("a", "b", 2), ("b", "c", 2), ("a", "c", 3)], "a", "c"), 12)
    0.25
    """
    graph, nodes = _circuit(edges)
    names = list(spelled_as_in(nodes, [str(a), str(b)]))
    for name in names:
        if name not in nodes:
            raise InputError(f"Unknown node {name!r}. {suggestion(name, nodes)}")
    source, sink = (nodes[name] for name in names)
    if source == sink:
        return 0.0
    reached = graph.reached_from([graph.names.index(sink)])
    if not reached[graph.names.index(source)]:
        return math.inf
    names = [name for name, kept in zip(graph.names, reached, strict=True) if kept]
    inside = reached[graph.ends[:, 0]]
    component = Graph(names, (reached.cumsum() - 1)[graph.ends[inside]], graph.weights[inside])
    network = Network(component, leaders=[sink], noise=[source])
    return 2 * Sweep(network).h2_squared(network.weights)


def _circuit(edges: "Edges | Network") -> tuple[Graph, dict[str, str]]:
    """The graph with all leaders as one node, and its node for each name."""
    if not isinstance(edges, Network):
        graph, on_diagonal = graph_of(edges)
        if not on_diagonal:
            return graph.cleaned(), {name: name for name in graph.names}
        edges = Network(edges, drop_unreachable=True)
    ground = max(edges.followers, key=len) + " ground"  # longer than any follower's name
    links = [(follower, ground, weight) for follower, _, weight in edges.leader_links]
    nodes = {name: name for name in edges.followers} | dict.fromkeys(edges.leaders, ground)
    return Graph.of(edges.edges + links, edges.followers), nodes


def chosen(method: Method) -> Method:
    """The method that runs in one process when `method` is asked for."""
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. {suggestion(str(method), METHODS)}")
    return "sweep" if method == "auto" else method


def solver_for(network: Network, method: Method, penalty: float = 0.0) -> Sweep | TreeMethod:
    """A planned function from the weights to H2² and the squared drops."""
    if not isinstance(network, Network):
        raise InputError(
            f"Expected a Network, not a {type(network).__name__}. "
            "Make one with Network(edges, inputs=[...]) or read(path)."
        )
    return TreeMethod(network) if chosen(method) == "tree" else Sweep(network, penalty)
