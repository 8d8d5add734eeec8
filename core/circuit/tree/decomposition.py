"""Recognise a series-parallel network, and build a decomposition tree for one of its inputs.

Two steps, neither recursive. The reduction of Valdes, Tarjan and Lawler merges parallel edges and
bypasses followers of two neighbours until one edge joins the input to the leaders. The tree of
those steps can be as deep as the network is large, so each run of joins of one kind, which is
associative, is then rebuilt with the least height.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from ...errors import InputError, listing, suggestion
from ...network.model import Network

GROUND = -1
"""All the leaders, as one node."""

Kind: TypeAlias = Literal["leaf", "series", "parallel"]
Pair: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Tree:
    """How series and parallel joins build a network between one input and the leaders.

    Tree nodes are numbers. Children come before their parents, and the root is last. The leaves
    come first: the network's edges in order, then each input's link to the leaders.
    """

    input: str
    height: int
    kinds: tuple[Kind, ...] = field(repr=False)
    children: tuple[tuple[int, ...], ...] = field(repr=False)
    """Two for a join, none for a leaf. In series, the current meets the first one first."""
    terminals: tuple[Pair, ...] = field(repr=False)
    """Where the current enters and leaves: indices into `followers`, or -1 for the leaders."""
    followers: tuple[str, ...] = field(repr=False)

    @property
    def root(self) -> int:
        return len(self.kinds) - 1

    @property
    def leaves(self) -> int:
        """The number of leaves."""
        return (len(self.kinds) + 1) // 2

    @property
    def height_bounds(self) -> Pair:
        """The least and greatest height of any tree with as many leaves: Proposition 1."""
        return (self.leaves - 1).bit_length(), self.leaves - 1

    def depth_within(self, nodes: int) -> int:
        """The greatest depth down to which the tree has at most so many nodes."""
        level = [self.root]
        for depth in range(self.height):
            nodes -= len(level)
            level = [child for node in level for child in self.children[node]]
            if len(level) > nodes:
                return depth
        return self.height

    def leaf_counts(self) -> list[int]:
        """The number of leaves under each tree node, counting itself."""
        counts = [1] * self.leaves
        for first, second in self.children[self.leaves :]:
            counts.append(counts[first] + counts[second])
        return counts

    def terminal_names(self, node: int) -> tuple[str, str | None]:
        """The names of a tree node's terminals, with None for the leaders."""
        source, sink = self.terminals[node]
        return self.followers[source], None if sink == GROUND else self.followers[sink]


def decompose(network: Network, input: str) -> Tree:
    """The lowest decomposition tree of a network between one of its inputs and the leaders.

    It does not depend on the weights. Time and memory are linear in the size of the network, but
    for sorting the branches of each parallel run by height.

    Raises:
        InputError: if `input` is no input, or the network is not series-parallel from it.

    >>> tree = decompose(Network([("a", "b"), ("b", "c")], inputs=["a", "c"]), "a")
    >>> tree.kinds[tree.root], tree.leaves, tree.height
    ('parallel', 4, 3)
    """
    input, inputs = str(input), network.inputs
    if input not in inputs:
        raise InputError(f"{input!r} is not an input. {suggestion(input, inputs)}")
    reduction = _Reduction(network, input)
    if obstacle := reduction.obstacle():
        raise InputError(obstacle)
    return _balanced(reduction)


def why_not_tree(network: Network) -> str | None:
    """Why the tree method does not apply to a network, or None if it does.

    Every input has an edge to the leaders. A network that is series-parallel between the ends of
    one edge is so between the ends of every other, so one input answers for all.
    """
    noisy = network.noisy
    if others := [network.followers[i] for i in noisy[network.grounding[noisy] == 0].tolist()]:
        return f"The tree method needs all noise on inputs, and it also shakes {listing(others)}."
    return _Reduction(network, network.followers[noisy[0]]).obstacle()


class _Reduction:
    """Series and parallel steps, taken until none is left. Each makes one part out of two."""

    def __init__(self, network: Network, input: str) -> None:
        self.followers = network.followers
        self.source = network.index[input]
        ends = network.ends.ravel().tolist()
        for follower in network.grounding.nonzero()[0].tolist():
            ends += follower, GROUND
        self.leaves = len(ends) // 2
        self.steps: list[tuple[int, int, int, int | None]] = []
        """Part `leaves + k` is `steps[k]`: two parts, the outer end of the first, and the follower
        between them if they are in series."""
        self.links: list[dict[int, int]] = [{} for _ in range(len(self.followers) + 1)]
        """For each node, the part that leads to each neighbour. GROUND indexes the last."""

        for leaf in range(self.leaves):
            self._link(ends[2 * leaf], ends[2 * leaf + 1], leaf)
        work = list(range(len(self.followers)))
        while work:
            middle = work.pop()
            if len(self.links[middle]) == 2 and middle not in (self.source, GROUND):
                (a, first), (b, second) = self.links[middle].items()
                self.links[middle].clear()
                del self.links[a][middle], self.links[b][middle]
                self._link(a, b, self._step(first, second, a, middle))
                work += a, b

    def _step(self, first: int, second: int, start: int, middle: int | None) -> int:
        self.steps.append((first, second, start, middle))
        return self.leaves + len(self.steps) - 1

    def _link(self, a: int, b: int, part: int) -> None:
        if b in self.links[a]:
            part = self._step(self.links[a][b], part, a, None)
        self.links[a][b] = self.links[b][a] = part

    def kind(self, part: int) -> Kind:
        if part < self.leaves:
            return "leaf"
        return "parallel" if self.steps[part - self.leaves][3] is None else "series"

    def members(self, part: int, source: int, sink: int) -> Iterator[tuple[int, int, int]]:
        """The parts that the run of joins under `part` combines, with their ends, source first."""
        kind, pending = self.kind(part), [(part, source, sink)]
        while pending:
            part, source, sink = member = pending.pop()
            if self.kind(part) != kind:
                yield member
                continue
            first, second, start, middle = self.steps[part - self.leaves]
            if middle is None:
                pending += (second, source, sink), (first, source, sink)
            elif start == source:
                pending += (second, middle, sink), (first, source, middle)
            else:
                pending += (first, middle, sink), (second, source, middle)

    def obstacle(self) -> str | None:
        """What kept the network from reducing to one part, if anything did."""
        if len(self.steps) == self.leaves - 1:
            return None
        return (
            f"The network is not series-parallel from input {self.followers[self.source]!r}: "
            f"{self._cut() or self._core()}."
        )

    def _cut(self) -> str | None:
        import networkx as nx  # slow to load, and needed only to explain a refusal

        nodes = range(GROUND, len(self.followers))
        rest = nx.Graph((a, b) for a in nodes for b in self.links[a])
        cut = next(nx.articulation_points(rest), None)
        if cut is None:
            return None
        rest.remove_node(cut)
        near = nx.node_connected_component(rest, self.source if cut == GROUND else GROUND)
        far = self.followers[min(set(rest) - near)]
        if cut == GROUND:
            return f"only the leaders connect it to {far!r}, so they are a cut node"
        return f"every path from {far!r} to a leader passes the cut node {self.followers[cut]!r}"

    def _core(self) -> str:
        left = [name for name, links in zip(self.followers, self.links, strict=False) if links]
        return (
            f"{listing(left)} would not reduce, because four nodes (counting the leaders as one) "
            "are all linked to each other by separate paths"
        )


def _balanced(reduction: _Reduction) -> Tree:
    """Turn every part along the current, and rebuild each run of joins with the least height."""
    leaves = reduction.leaves
    kinds: list[Kind] = ["leaf"] * leaves
    children: list[tuple[int, ...]] = [()] * leaves
    terminals = [(reduction.source, GROUND)] * leaves
    heights = [0] * leaves

    def join_last_two(row: list[int], kind: Kind) -> None:
        second, first = row.pop(), row.pop()
        row.append(len(kinds))
        kinds.append(kind)
        children.append((first, second))
        terminals.append((terminals[first][0], terminals[second][1]))
        heights.append(max(heights[first], heights[second]) + 1)

    runs: list[tuple[int, tuple[int, ...]]] = []
    pending = [(2 * leaves - 2, reduction.source, GROUND)]
    while pending:
        part, source, sink = pending.pop()
        if part < leaves:
            terminals[part] = source, sink
        else:
            found = list(reduction.members(part, source, sink))
            runs.append((part, tuple([member[0] for member in found])))
            pending += found

    node_of = list(range(2 * leaves - 1))
    for part, members in reversed(runs):
        kind, nodes = reduction.kind(part), [node_of[member] for member in members]
        if kind == "parallel":  # any order will do, and this one puts the lowest side by side
            nodes.sort(key=heights.__getitem__, reverse=True)
        row: list[int] = []
        for node in nodes:
            # The last of the row joins whichever of its neighbours makes the lower subtree.
            while len(row) > 1 and heights[row[-2]] <= max(heights[row[-1]], heights[node]):
                join_last_two(row, kind)
            row.append(node)
        while len(row) > 1:
            join_last_two(row, kind)
        node_of[part] = row[0]

    followers = reduction.followers
    input = followers[reduction.source]
    return Tree(input, heights[-1], tuple(kinds), tuple(children), tuple(terminals), followers)
