"""What each kind of step computes: the formulas of `core.circuit`, wired to signals."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

from ...core.circuit.sweep import star_mesh
from ...core.circuit.tree import passes
from ...protocol.messages import Star, Step, StepKind

Compute = Callable[..., Sequence[Any]]
"""From the values of a step's inputs to those of its outputs."""


def _squares(*drops: float) -> tuple[float]:
    total = 0.0
    for drop in drops:  # not `sum`, whose rounding differs between versions of Python
        total += drop * drop
    return (total,)


_TREE_STEPS: dict[StepKind, Compute] = {
    "leaf-resistance": lambda weight: (passes.leaf_resistance(weight),),
    "series-resistance": lambda r1, r2: (passes.series_resistance(r1, r2),),
    "parallel-resistance": lambda r1, r2: (passes.parallel_resistance(r1, r2),),
    "h2-term": lambda resistance: (passes.h2_term(resistance),),
    "series-current": lambda current: (current, current),
    "parallel-current": passes.split_current,
    "leaf-voltage": lambda current, weight: (passes.leaf_voltage(current, weight),),
    "series-voltage": lambda v1, v2: (passes.series_voltage(v1, v2),),
    "parallel-voltage": lambda v1, v2: (passes.parallel_voltage(v1, v2),),
    "squares": _squares,
}


def compile_step(step: Step) -> Compute | None:
    """None for an update, which spans two rounds, and for a block's step: dataflows run those."""
    if step.star is not None:
        front = _Front(step.star)
        return front.eliminate if step.kind == "eliminate" else front.restore
    if step.kind == "constant":
        return lambda: (step.constant,)
    return _TREE_STEPS.get(step.kind)


class _Front:
    """A follower's star, and the mesh among its neighbours that passes through it.

    A mesh lists its pairs in the order of `combinations`. A child's first neighbour is its parent,
    so its mesh begins with links of the parent's star and goes on with pairs of the parent's mesh.
    Resistances come back down in the same layout.
    """

    def __init__(self, shape: Star) -> None:
        self._shape = shape
        self._ground = complex(shape.grounding, star_mesh.STEP * shape.noisy)
        self._pairs = list(combinations(range(shape.links), 2))
        place = {pair: i for i, pair in enumerate(self._pairs)}
        self._children = [
            (links, [place[pair] for pair in combinations(links, 2)]) for links in shape.children
        ]

    def eliminate(self, *inputs: Any) -> tuple[float, Any, list[complex]]:
        """Own weights and the children's meshes → the H2² term, the star, the mesh."""
        edges = self._shape.edges
        meshes = inputs[len(edges) :]
        links = [0j] * (self._shape.links - 1) + [self._ground]
        for link, weight in zip(edges, inputs, strict=False):
            links[link] += weight
        for (places, _), gained in zip(self._children, meshes, strict=True):
            for link, conductance in zip(places, gained, strict=False):
                links[link] += conductance
        inverse, shares, mesh = star_mesh.eliminate(links)
        star_mesh.check_range(inverse)
        for (places, pairs), gained in zip(self._children, meshes, strict=True):
            for pair, conductance in zip(pairs, gained[len(places) :], strict=True):
                mesh[pair] += conductance
        return star_mesh.h2_term(inverse), (inverse, shares), mesh

    def restore(self, eliminated: Any, resistances: Sequence[complex] = ()) -> list[Any]:
        """The star and the parent's resistances → own edges' G, each child's resistances."""
        among = [[0j] * self._shape.links for _ in range(self._shape.links)]
        for (j, k), resistance in zip(self._pairs, resistances, strict=True):
            among[j][k] = among[k][j] = resistance
        inverse, shares = eliminated
        own = star_mesh.restore(inverse, shares, among)
        outputs = [star_mesh.squared_drop(own[link]) for link in self._shape.edges]
        for places, pairs in self._children:
            outputs.append([own[link] for link in places] + [resistances[pair] for pair in pairs])
        return outputs
