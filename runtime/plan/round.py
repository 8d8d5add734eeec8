"""One round of either method, as steps wired together by signals.

A plan says what is computed and at which follower; `placement` says in which process. With E
edges, signal e is the weight of edge e and signal E + e its squared drop. The terms of H2² come
next. Those are what the coordinator is told, and all later signals stay among the agents.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...core.circuit.rules import OptimizerSettings
from ...core.circuit.stability import ceilings
from ...core.circuit.sweep.ordering import elimination_order
from ...core.circuit.tree.decomposition import Tree, decompose
from ...core.network.model import Floats, Indices, Network
from ...protocol.messages import Block, Share, Star, Step, UpdateRule

# Any share must fit one frame, and a round of plain Python must stay within seconds.
MAX_STEPS = 300_000
MAX_MESH = 3_000_000


@dataclass(frozen=True)
class TreeSignals:
    """Tree node n has its resistance in signal `first + 3n`, then its current and its voltage."""

    tree: Tree
    first: int

    @property
    def end(self) -> int:
        return self.first + 3 * len(self.tree.kinds)


@dataclass
class Plan:
    method: Literal["tree", "sweep", "blocks", "gossip"]
    edges: int
    terms: int
    reason: str = ""
    """Why this method, as the end of a sentence."""
    height: int = 0
    """Of the tallest tree that a pass climbs: a decomposition's, or the elimination's."""
    steps: list[Step] = field(default_factory=list)
    homes: list[int] = field(default_factory=list)
    """For each step, the follower that computes it."""
    tree_nodes: list[str] = field(default_factory=list)
    """For each step of the tree method, the name of its tree node."""
    sizes: dict[int, int] = field(default_factory=dict)
    """How many dual numbers each signal holds that is not one plain number."""
    trees: dict[str, TreeSignals] = field(default_factory=dict)
    ceilings: Floats | None = None
    """Under a period, each edge's own bound."""

    @property
    def reported(self) -> int:
        """The signals below this number go to the coordinator."""
        return 2 * self.edges + self.terms

    @property
    def reported_numbers(self) -> int:
        return self.reported

    def places(self, signals: Sequence[int]) -> Indices:
        """Where the numbers of some reported signals stand among all. The weights come first."""
        return np.array(signals, np.intp)

    def figures(self, reported: Floats, settings: OptimizerSettings) -> tuple[float, float, float]:
        """H2², the objective and the gap, from all the reported numbers."""
        weights, drops, terms = np.split(reported, [self.edges, 2 * self.edges])
        h2_squared = exact_sum(terms)
        return h2_squared, *settings.objective_and_gap(
            h2_squared, weights, drops, exact_sum, self.ceilings
        )

    def work(self, steps: Sequence[Step]) -> float:
        """How many ordinary steps take as long as these."""
        return len(steps)

    def followers_at(self, step: int) -> Sequence[int]:
        """Those for whom a step computes."""
        return (self.homes[step],)

    def fits(self, hosts: Sequence[object]) -> bool:
        """Whether every share fits a frame, given who hosts each step."""
        return True

    def blocks(self, share: Share, weights: Floats) -> tuple[Block, ...]:
        """Those that go with a share, and start from these weights."""
        return ()


def exact_sum(terms: Floats) -> float:
    """Rounded once, so that no order of the terms can change it."""
    return math.fsum(terms.tolist())


def update_rule(settings: OptimizerSettings, origin: int) -> UpdateRule:
    """The part of the settings that agents need."""
    bounds = settings.min_weight, settings.max_weight
    return UpdateRule(settings.rule, settings.penalty, *bounds, origin)


def bounded(plan: Plan, network: Network, settings: OptimizerSettings) -> Plan:
    """Under a period, give each update its edge's ceiling.

    Such an update is a step of another kind. An agent that does not know it rejects its share,
    where it would overlook a new field and compute weights that the loop cannot bear.
    """
    if (bounds := ceilings(network, settings)) is None:
        return plan
    steps = [
        Step("bounded-update", s.inputs, s.outputs, float(bounds[s.outputs[0]])) if s.updates else s
        for s in plan.steps
    ]
    return replace(plan, steps=steps, ceilings=bounds)


def tree_plan(network: Network) -> Plan:
    edges = len(network.weights)
    plan = Plan("tree", edges, terms=len(network.noisy))
    leaf_homes = _edge_owners(network) + [network.index[name] for name in network.inputs]
    first = plan.reported
    for term, noisy in enumerate(network.noisy.tolist(), start=2 * edges):
        tree = decompose(network, network.followers[noisy])
        signals = plan.trees[tree.input] = TreeSignals(tree, first)
        first = signals.end + len(network.inputs)  # the leader links' weights lie between
        plan.height = max(plan.height, tree.height)
        for node, home in enumerate(_join_homes(tree, leaf_homes)):
            if edges <= node < tree.leaves:
                weight, link = signals.end + node - edges, float(network.grounding[home])
                steps = [Step("constant", (), (weight,), link), *_leaf_steps(signals, node, weight)]
            else:
                steps = _leaf_steps(signals, node, node) if node < edges else _join(signals, node)
            if node == tree.root:
                resistance = signals.first + 3 * node
                steps.append(Step("constant", (), (resistance + 1,), 1.0))
                steps.append(Step("h2-term", (resistance,), (term,)))
            plan.steps += steps
            plan.homes += [home] * len(steps)
            plan.tree_nodes += [f"{tree.input}/{node}"] * len(steps)
    for e in range(edges):  # an edge's leaf in the first tree speaks for it
        drops = tuple(signals.first + 3 * e + 2 for signals in plan.trees.values())
        plan.steps += [Step("squares", drops, (edges + e,)), _update(e, edges)]
        plan.homes += [leaf_homes[e]] * 2
        plan.tree_nodes += [f"{next(iter(plan.trees))}/{e}"] * 2
    return plan


def _leaf_steps(signals: TreeSignals, node: int, weight: int) -> list[Step]:
    r = signals.first + 3 * node
    return [
        Step("leaf-resistance", (weight,), (r,)),
        Step("leaf-voltage", (r + 1, weight), (r + 2,)),
    ]


def _join(signals: TreeSignals, node: int) -> list[Step]:
    r, r1, r2 = (signals.first + 3 * n for n in (node, *signals.tree.children[node]))
    if signals.tree.kinds[node] == "series":
        return [
            Step("series-resistance", (r1, r2), (r,)),
            Step("series-current", (r + 1,), (r1 + 1, r2 + 1)),
            Step("series-voltage", (r1 + 2, r2 + 2), (r + 2,)),
        ]
    return [
        Step("parallel-resistance", (r1, r2), (r,)),
        Step("parallel-current", (r + 1, r1, r2), (r1 + 1, r2 + 1)),
        Step("parallel-voltage", (r1 + 2, r2 + 2), (r + 2,)),
    ]


def _update(edge: int, edges: int) -> Step:
    return Step("update", (edge, edges + edge), (edge,))


def _edge_owners(network: Network) -> list[int]:
    """Give each edge to the end that has fewer so far."""
    owned, owners = [0] * len(network.followers), []
    for ends in network.ends.tolist():
        owners.append(min(ends, key=owned.__getitem__))
        owned[owners[-1]] += 1
    return owners


def _join_homes(tree: Tree, leaf_homes: list[int]) -> list[int]:
    """A series join lives at the follower where its halves meet. A parallel join lives with its
    taller child, which spares the longest path a message."""
    homes, heights = leaf_homes.copy(), [0] * tree.leaves
    for node in range(tree.leaves, tree.root + 1):
        children = tree.children[node]
        taller = max(children, key=heights.__getitem__)
        heights.append(heights[taller] + 1)
        series = tree.kinds[node] == "series"
        homes.append(tree.terminals[children[0]][1] if series else homes[taller])
    return homes


def sweep_plan(network: Network) -> Plan | None:
    """A star at each follower, or None if that would be too much for plain Python."""
    count, edges = len(network.followers), len(network.weights)
    if 2 * count + edges > MAX_STEPS:
        return None
    plan = Plan("sweep", edges, terms=count)
    order = elimination_order(network)
    rank = {follower: i for i, follower in enumerate(order)}
    owned: list[list[tuple[int, int]]] = [[] for _ in order]  # an edge, and its far end
    for e, ends in enumerate(network.ends.tolist()):
        near, far = sorted(ends, key=rank.__getitem__)
        owned[near].append((e, far))

    noisy, mesh_total = set(network.noisy.tolist()), 0
    children: list[list[int]] = [[] for _ in order]
    neighbours: dict[int, list[int]] = {}
    heights = [0] * count
    for v in order:
        later = {far for _, far in owned[v]}.union(*(neighbours[c][1:] for c in children[v]))
        neighbours[v] = sorted(later, key=rank.__getitem__)
        link, ground = {u: i for i, u in enumerate(neighbours[v])}, len(later)
        star = Star(
            links=ground + 1,
            grounding=float(network.grounding[v]),
            noisy=v in noisy,
            edges=tuple(link[far] for _, far in owned[v]),
            children=tuple((*(link[u] for u in neighbours[c][1:]), ground) for c in children[v]),
        )
        _add_star(plan, v, star, [e for e, _ in owned[v]], children[v])
        if later:
            parent = neighbours[v][0]
            children[parent].append(v)
            heights[parent] = max(heights[parent], heights[v] + 1)
        if (mesh_total := mesh_total + ground * (ground + 1) // 2) > MAX_MESH:
            return None
    plan.height = max(heights)
    return plan


def _add_star(plan: Plan, v: int, star: Star, edges: list[int], children: list[int]) -> None:
    """Each follower has three signals: its star, its mesh going up, resistances coming down."""
    own, *theirs = (plan.reported + 3 * follower for follower in (v, *children))
    plan.sizes[own + 1] = plan.sizes[own + 2] = star.links * (star.links - 1) // 2
    meshes, drops = [s + 1 for s in theirs], [plan.edges + e for e in edges]
    from_parent = [own + 2] if star.links > 1 else []
    steps = [
        Step("eliminate", (*edges, *meshes), (2 * plan.edges + v, own, own + 1), star=star),
        Step("restore", (own, *from_parent), (*drops, *(s + 2 for s in theirs)), star=star),
        *(_update(e, plan.edges) for e in edges),
    ]
    plan.steps += steps
    plan.homes += [v] * len(steps)
