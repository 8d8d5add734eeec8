"""The paper's method in one process: three passes over the decomposition tree of each input."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...network.model import Floats, Network
from . import passes
from .decomposition import GROUND, Tree, decompose, why_not_tree

_OUT_OF_RANGE = (
    "The weights are so small that the results overflow a floating-point number. "
    "Multiply them all by a large factor."
)


@dataclass(frozen=True)
class Flow:
    """A unit current from one input to the leaders. The sequences are by tree node."""

    tree: Tree
    resistances: Sequence[float] = field(repr=False)
    currents: Sequence[float] = field(repr=False)
    voltages: Sequence[float] = field(repr=False)
    """The drop from the first terminal to the second, which is never negative."""

    @property
    def node_voltages(self) -> dict[str, float]:
        """Each follower's voltage over the leaders: the paper's y^s, with a positive sign."""
        tree = self.tree
        above = {GROUND: 0.0, tree.terminals[tree.root][0]: self.voltages[tree.root]}
        # Every other follower is the middle of one series join, whose sink is known by then.
        for node in range(tree.root, tree.leaves - 1, -1):
            if tree.kinds[node] == "series":
                second = tree.children[node][1]
                middle, sink = tree.terminals[second]
                above[middle] = above[sink] + self.voltages[second]
        return {name: above[i] for i, name in enumerate(tree.followers)}


def flow(network: Network, input: str) -> Flow:
    """Run Algorithms 1 to 3 for one input of a series-parallel network, in linear time.

    >>> flow(Network([("a", "b", 0.5)], inputs=["a", "b"]), "a").node_voltages
    {'a': 0.75, 'b': 0.25}
    """
    return _flow(decompose(network, input), _leaf_weights(network, network.weights))


class TreeMethod:
    """H2² and the squared drops by the paper's algorithms, to the last bit as a swarm gets them.

    Building the trees, and each call, costs noisy inputs × edges.

    Raises:
        InputError: unless the network is all-input series-parallel with all noise on inputs.

    >>> h2_squared, drops = TreeMethod(Network([("a", "b")], inputs=["a", "b"]))([0.5])
    >>> h2_squared, drops.tolist()
    (0.75, [0.5])
    """

    def __init__(self, network: Network) -> None:
        if reason := why_not_tree(network):
            raise InputError(f"{reason} Use --method sweep, which takes any network.")
        self.network = network
        self.trees = tuple(decompose(network, network.followers[i]) for i in network.noisy)

    def __call__(self, weights: ArrayLike) -> tuple[float, Floats]:
        """H2², and G for each adaptable edge."""
        leaf_weights = _leaf_weights(self.network, weights)
        roots, squared_drops = [], np.zeros(len(self.network.weights))
        for tree in self.trees:
            solved = _flow(tree, leaf_weights)
            roots.append(solved.resistances[-1])
            drops = np.array(solved.voltages[: len(squared_drops)])
            with np.errstate(over="ignore"):
                squared_drops += drops * drops
        if not np.isfinite(squared_drops).all():
            raise InputError(_OUT_OF_RANGE)
        return _h2_squared(roots), squared_drops

    def h2_squared(self, weights: ArrayLike) -> float:
        """Algorithm 4, which needs only the first pass."""
        leaf_weights = _leaf_weights(self.network, weights)
        return _h2_squared([_resistances(tree, leaf_weights)[-1] for tree in self.trees])


def _leaf_weights(network: Network, weights: ArrayLike) -> list[float]:
    links = network.grounding[network.grounding > 0]
    leaf_weights: list[float] = np.concatenate([network.check_weights(weights), links]).tolist()
    return leaf_weights


def _h2_squared(root_resistances: Sequence[float]) -> float:
    if not math.isfinite(sum(root_resistances)):
        raise InputError(_OUT_OF_RANGE)
    return math.fsum(map(passes.h2_term, root_resistances))


def _flow(tree: Tree, leaf_weights: Sequence[float]) -> Flow:
    resistances = _resistances(tree, leaf_weights)
    currents = _currents(tree, resistances)
    return Flow(tree, resistances, currents, _voltages(tree, leaf_weights, currents))


def _resistances(tree: Tree, leaf_weights: Sequence[float]) -> list[float]:
    """Algorithm 1."""
    rules = {"series": passes.series_resistance, "parallel": passes.parallel_resistance}
    resistances = list(map(passes.leaf_resistance, leaf_weights))
    for node in range(tree.leaves, tree.root + 1):
        first, second = tree.children[node]
        resistances.append(rules[tree.kinds[node]](resistances[first], resistances[second]))
    if math.inf in resistances:
        raise InputError(_OUT_OF_RANGE)
    return resistances


def _currents(tree: Tree, resistances: Sequence[float]) -> list[float]:
    """Algorithm 2."""
    currents = [1.0] * len(resistances)
    for node in range(tree.root, tree.leaves - 1, -1):
        first, second = tree.children[node]
        if tree.kinds[node] == "series":
            currents[first] = currents[second] = currents[node]
        else:
            split = passes.split_current(currents[node], resistances[first], resistances[second])
            currents[first], currents[second] = split
    return currents


def _voltages(tree: Tree, leaf_weights: Sequence[float], currents: Sequence[float]) -> list[float]:
    """Algorithm 3."""
    rules = {"series": passes.series_voltage, "parallel": passes.parallel_voltage}
    voltages = list(map(passes.leaf_voltage, currents, leaf_weights))
    for node in range(tree.leaves, tree.root + 1):
        first, second = tree.children[node]
        voltages.append(rules[tree.kinds[node]](voltages[first], voltages[second]))
    return voltages
