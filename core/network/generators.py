"""Seeded networks of any size, and the network of the demo."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral

import numpy as np
from numpy.random import Generator

from ..errors import InputError, suggestion
from .model import Floats, Graph, Indices, Network


@dataclass(frozen=True, eq=False)
class _Shape:
    """A network in numbers, before it has names and weights."""

    ends: Indices
    inputs: Indices
    points: Floats | None = None


def generate(
    kind: str,
    size: int,
    *,
    inputs: int = 2,
    seed: int = 0,
    spread: float = 1.0,
    noise: str | Iterable[object] = "inputs",
) -> Network:
    """A connected network of `size` followers named "0", "1", …; the same for the same seed.

    Args:
        kind: series-parallel, path, ladder, fan, ring, tree, grid or geometric.
        size: the number of followers.
        inputs: how many of them listen to a leader. The tree method takes `series-parallel` and
            `path` with two or more, and `ladder`, `fan` and `ring` with exactly two.
        seed: for the random kinds, and for the weights.
        spread: weights are log-uniform between 1/spread and spread, so all 1 by default.
        noise: as for `Network`.

    >>> generate("ladder", 20)
    <Network of 20 followers, 28 edges, 2 inputs>
    """
    if kind not in KINDS:
        raise InputError(f"Unknown kind of network {kind!r}. {suggestion(str(kind), KINDS)}")
    for name, value, least in ("The size", size, 1), ("--inputs", inputs, 1), ("--seed", seed, 0):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if inputs > size:
        raise InputError(f"--inputs must be at most the number of followers, {size}, not {inputs}.")
    if not 1 <= spread < math.inf:
        raise InputError(f"--spread must be a number, 1 or more, not {spread!r}.")

    random = np.random.default_rng(seed)
    shape = KINDS[kind](size, inputs, random)
    names = list(map(str, range(size)))
    weights = spread ** random.uniform(-1, 1, len(shape.ends))
    points = [] if shape.points is None else shape.points.round(6).tolist()
    return Network(
        Graph(names, shape.ends, weights),
        inputs=np.sort(shape.inputs).tolist(),
        noise=noise,
        positions=dict(zip(names, points, strict=False)),
    )


def demo_network() -> Network:
    """Twelve followers on three arms, with weak edges and one leader much louder than the others.

    The inputs of the two faint leaders gain most from a good way to the loud one.
    """
    positions = {
        "north": (0.0, 3.3),
        "hawk": (0.0, 2.4),
        "kite": (-0.9, 1.2),
        "lark": (0.9, 1.2),
        "owl": (0.0, 0.0),
        "crow": (-1.4, 0.1),
        "rook": (-2.6, -0.5),
        "jay": (-1.1, -1.4),
        "wren": (-2.6, -1.8),
        "west": (-3.5, -2.4),
        "dove": (1.1, -0.6),
        "ibis": (2.5, -0.2),
        "swan": (1.3, -2.0),
        "tern": (2.7, -1.7),
        "east": (3.6, -2.3),
    }
    paths = [
        "hawk kite owl",
        "hawk lark owl",
        "owl crow rook wren",
        "owl jay wren",
        "owl dove ibis tern",
        "dove swan tern",
        "dove tern",
    ]
    edges = [(a, b, 0.1) for path in paths for a, b in pairwise(path.split())]
    links = [("hawk", "north", 4.0), ("wren", "west", 0.1), ("tern", "east", 0.2)]
    return Network(edges + links, leaders=["north", "west", "east"], positions=positions)


def _series_parallel(size: int, inputs: int, random: Generator) -> _Shape:
    """From a tree of the inputs, let each new follower split an edge or run beside one."""
    count = min(max(inputs, 2), size)
    ends = _random_tree(count, random)
    while count < size:
        chosen = random.choice(len(ends), min(len(ends) // 4 + 1, size - count), replace=False)
        new = np.arange(count, count + len(chosen))
        detours = [_pairs(ends[chosen, 0], new), _pairs(new, ends[chosen, 1])]
        split = chosen[random.random(len(chosen)) < 0.5]
        ends = np.concatenate([np.delete(ends, split, axis=0), *detours])
        count += len(chosen)
    return _Shape(ends, np.arange(inputs))


def _path(size: int, inputs: int, _: Generator) -> _Shape:
    nodes = np.arange(size)
    return _Shape(_chain(nodes), _evenly(inputs, size), np.c_[nodes, np.zeros(size)])


def _ladder(size: int, inputs: int, _: Generator) -> _Shape:
    """Rungs 0-1, 2-3, …. An odd follower out is linked to both ends of the last rung."""
    nodes = np.arange(size)
    rungs, rails = _pairs(nodes[:-1:2], nodes[1::2]), _pairs(nodes[:-2], nodes[2:])
    ends, points = np.concatenate([rungs, rails]), np.c_[nodes // 2, nodes % 2].astype(float)
    if size % 2:
        ends, points[-1, 1] = np.concatenate([ends, _chain(nodes[-2:])]), 0.5
    # Inputs at opposite ends would make a bridge circuit, which is not series-parallel.
    return _Shape(ends, nodes[:2] if inputs == 2 else _evenly(inputs, size), points)


def _fan(size: int, inputs: int, _: Generator) -> _Shape:
    """The hub 0, an input, is linked to every follower of the path 1, 2, …."""
    rim = np.arange(1, size)
    ends = np.concatenate([_pairs(np.zeros_like(rim), rim), _chain(rim)])
    points = np.concatenate([[(0.0, 0.0)], _on_circle(np.linspace(math.pi, 0, size - 1))])
    return _Shape(ends, np.append(0, 1 + _evenly(inputs - 1, size - 1)), points)


def _ring(size: int, inputs: int, _: Generator) -> _Shape:
    nodes = np.arange(size)
    ends = _chain(np.append(nodes, 0) if size > 2 else nodes)
    return _Shape(ends, np.arange(inputs) * size // inputs, _on_circle(nodes * math.tau / size))


def _tree(size: int, inputs: int, random: Generator) -> _Shape:
    return _Shape(_random_tree(size, random), random.choice(size, inputs, replace=False))


def _grid(size: int, inputs: int, random: Generator) -> _Shape:
    """As near to a square as the size allows: the last row may be short."""
    nodes, width = np.arange(size), math.isqrt(size - 1) + 1
    across = _chain(nodes)[nodes[1:] % width != 0]
    ends = np.concatenate([across, _pairs(nodes[:-width], nodes[width:])])
    points = np.c_[nodes % width, nodes // width].astype(float)
    return _Shape(ends, random.choice(size, inputs, replace=False), points)


def _geometric(size: int, inputs: int, random: Generator) -> _Shape:
    """Points in the unit square, linked within a range just long enough to connect them."""
    from scipy.spatial import KDTree  # slow to load

    points = random.random((size, 2))
    nearby, names = KDTree(points), [""] * size
    reach = math.sqrt(math.log(size) / (math.pi * size))  # the threshold of connectivity
    while True:
        ends = np.unique(nearby.query_pairs(reach, output_type="ndarray"), axis=0)
        if Graph(names, ends, np.ones(len(ends))).reached_from([0]).all():
            return _Shape(ends, random.choice(size, inputs, replace=False), points)
        reach *= 1.1


KINDS: dict[str, Callable[[int, int, Generator], _Shape]] = {
    "series-parallel": _series_parallel,
    "path": _path,
    "ladder": _ladder,
    "fan": _fan,
    "ring": _ring,
    "tree": _tree,
    "grid": _grid,
    "geometric": _geometric,
}


def _pairs(a: Indices, b: Indices) -> Indices:
    return np.column_stack([a, b])


def _chain(nodes: Indices) -> Indices:
    return _pairs(nodes[:-1], nodes[1:])


def _random_tree(size: int, random: Generator) -> Indices:
    """Each node after the first is linked to an earlier one."""
    later = np.arange(1, size)
    return _pairs(random.integers(later), later)


def _evenly(count: int, size: int) -> Indices:
    """So many of the numbers below `size`, evenly spaced from the first to the last."""
    return np.arange(count) * (size - 1) // max(count - 1, 1)


def _on_circle(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])
