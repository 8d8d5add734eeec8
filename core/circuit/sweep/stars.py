"""The outer part of the sweep: followers with few links, thousands at a time.

Every link that ever exists, given or made by a mesh, has a *slot* in one array. It belongs to
whichever of its ends goes first, and the slots of a group of stars are side by side. A slot holds
the link's conductance, then its share of the star, and at last the resistance between its ends.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...network.model import Indices
from . import star_mesh
from .ordering import independent
from .pattern import Mask

_MOST_LINKS = 8
"""A star costs links² calls of numpy. Larger ones are left to the core's matrix products."""
_FEWEST_STARS = 48
"""A level with fewer costs more here than in the core."""
_ENTRY_COST = 15
"""To restore one link or mesh link, in the nanoseconds of the cost model in `fronts.py`."""
_GROUP_SIZE = 8192
"""So many stars keep their intermediate results in the cache."""


@dataclass(frozen=True)
class Stars:
    """Followers with the same number of links, none next to another. Each has one column."""

    centres: Indices
    neighbours: Indices
    slots: slice
    mesh: Indices
    """The slot of each pair of neighbours, in the order of `combinations`."""

    @property
    def restoring_cost(self) -> float:
        return _ENTRY_COST * (self.neighbours.size + self.mesh.size)

    def eliminate(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn the links into shares, add the meshes to later slots, and return each 1/d."""
        links = values[self.slots].reshape(self.neighbours.shape)
        inverse, shares, mesh = star_mesh.eliminate(list(links))
        for slots, gain in zip(self.mesh, mesh, strict=True):
            np.add.at(values, slots, gain)
        _store(links, shares)
        return inverse  # type: ignore[no-any-return]

    def restore(self, values: NDArray[Any], inverse: Any) -> None:
        """Turn the shares into resistances, given those in all later slots."""
        shares = values[self.slots].reshape(self.neighbours.shape)
        among: list[list[Any]] = [[0.0] * len(shares) for _ in shares]
        pairs = combinations(range(len(shares)), 2)
        for (j, k), resistance in zip(pairs, values.take(self.mesh, mode="wrap"), strict=True):
            among[j][k] = among[k][j] = resistance
        _store(shares, star_mesh.restore(inverse, list(shares), among))

    def links(self) -> tuple[Indices, Indices]:
        """The owner and the other end of each slot."""
        return np.tile(self.centres, len(self.neighbours)), self.neighbours.ravel()


def _store(table: NDArray[Any], rows: list[Any]) -> None:
    for j, row in enumerate(rows):
        table[j] = row


@dataclass(frozen=True)
class _Group:
    """`Stars` before the slots are known."""

    grounded: bool
    centres: Indices
    neighbours: Indices
    edges: Indices


@dataclass(frozen=True)
class _Level:
    groups: list[_Group]
    kept: Indices
    """The edges that outlive the level."""
    successors: Indices
    """For each kept edge and then each mesh link, the edge of the next level that it joins."""


class StarLevels:
    """The levels of small stars in a graph whose last node is ground, and the core that is left.

    The edges stay sorted and distinct from level to level, and the nodes are numbered afresh, so
    that a level costs two sorts of what is left and the whole is linear in practice.
    """

    def __init__(
        self,
        size: int,
        first: Indices,
        second: Indices,
        only: Mask | None = None,
        boundary: int = 0,
    ) -> None:
        """With `only`, those nodes make the one level. No two of them may be neighbours.
        The `boundary` nodes before ground stay in the core."""
        self._staying = boundary + 1
        self.nodes = np.arange(size)
        """The core's nodes, ground last."""
        self._levels: list[_Level] = []
        low, high = np.minimum(first, second), np.maximum(first, second)
        self.first, self.second, self._given = _distinct(low, high, size)
        if only is not None:
            kind = self._kinds()
            self._levels.append(self._eliminate(only & (kind // 2 <= _MOST_LINKS), kind))
        while only is None and (level := self._next_level()):
            self._levels.append(level)

    def place(self, core_slots: Indices, start: int) -> tuple[list[Stars], list[Stars], Indices]:
        """Hand out the slots from `start` on, given those of the core's edges.

        Returns the stars without and with a link to ground, each in order of elimination, and
        the slot of each given edge. The stars with such a link get the lower slots.
        """
        groups = [group for level in self._levels for group in level.groups]
        free = [start + sum(group.edges.size for group in groups if group.grounded), start]
        placed: tuple[list[Stars], list[Stars]] = [], []
        slots = core_slots
        for level in reversed(self._levels):
            later, done = slots.take(level.successors), len(level.kept)
            slots = np.empty(done + sum(group.edges.size for group in level.groups), np.intp)
            slots[level.kept] = later[:done]
            meshes = later[done:].copy()
            for group in level.groups:
                links, count = group.edges.shape
                own = slice(free[group.grounded], free[group.grounded] + links * count)
                free[group.grounded] = own.stop
                slots[group.edges.ravel()] = np.arange(own.start, own.stop)
                mesh, meshes = np.split(meshes, [links * (links - 1) // 2 * count])
                stars = Stars(group.centres, group.neighbours, own, mesh.reshape(-1, count))
                placed[group.grounded].append(stars)
        return placed[False][::-1], placed[True][::-1], slots.take(self._given)

    def _kinds(self) -> Indices:
        """For each node, twice its number of links, and one more if it has a link to ground."""
        size, first, second = len(self.nodes), self.first, self.second
        kind = 2 * (np.bincount(first, minlength=size) + np.bincount(second, minlength=size))
        kind[first[second == size - 1]] += 1
        return kind

    def _next_level(self) -> _Level | None:
        size, kind = len(self.nodes), self._kinds()
        degree = kind >> 1
        # The fifth of the followers with the fewest links, and always those that make no fill.
        limit = np.bincount(degree).cumsum().searchsorted(size / 5).clip(2, _MOST_LINKS)
        candidates = degree <= limit
        candidates[-self._staying :] = False
        chosen = independent(candidates, degree, self.first, self.second)
        # A few stars of their kind would cost as many calls of numpy as thousands, so they wait.
        alike = np.bincount(kind[chosen], minlength=2 * _MOST_LINKS + 2)
        chosen &= (alike >= _FEWEST_STARS // 4).take(kind, mode="clip")
        if np.count_nonzero(chosen) < max(_FEWEST_STARS, size // 64):
            return None
        return self._eliminate(chosen, kind)

    def _eliminate(self, chosen: Mask, kind: Indices) -> _Level:
        size, first, second = len(self.nodes), self.first, self.second
        at_first = chosen.take(first)
        leaving = at_first | chosen.take(second)
        kept, edges = np.flatnonzero(~leaving), np.flatnonzero(leaving)
        survivors = np.flatnonzero(~chosen)
        number = np.empty(size, np.intp)
        number[survivors] = np.arange(len(survivors))
        lows, highs, groups = [number.take(first.take(kept))], [number.take(second.take(kept))], []

        centres = np.where(at_first.take(edges), first.take(edges), second.take(edges))
        shift = size.bit_length()
        keys, order = _sort(kind.take(centres) << shift | centres)
        edges = edges.take(order)
        for links, grounded, run in _runs(keys, shift):
            centres = keys[run][::links] & (1 << shift) - 1
            own = edges[run].reshape(-1, links).T.copy()
            neighbours = first.take(own) + second.take(own) - centres  # rising down each column
            groups.append(_Group(grounded, self.nodes[centres], self.nodes.take(neighbours), own))
            renumbered = number.take(neighbours)
            for low, high in combinations(renumbered, 2):
                lows.append(low)
                highs.append(high)

        self.nodes = self.nodes.take(survivors)
        self.first, self.second, successors = _distinct(
            np.concatenate(lows), np.concatenate(highs), len(survivors)
        )
        return _Level(groups, kept, successors)


def _runs(keys: Indices, shift: int) -> Iterator[tuple[int, bool, slice]]:
    """Cut the sorted links into groups, by their stars' size and whether they are grounded."""
    bounds = np.searchsorted(keys, np.arange(2 * _MOST_LINKS + 3) << shift).tolist()
    for kind, (start, stop) in enumerate(pairwise(bounds)):
        links, grounded = divmod(kind, 2)
        while start < stop:
            run = slice(start, min(start + links * _GROUP_SIZE, stop))
            yield links, bool(grounded), run
            start = run.stop


def _distinct(low: Indices, high: Indices, size: int) -> tuple[Indices, Indices, Indices]:
    """The distinct edges in order, and for each given edge its place among them."""
    shift = size.bit_length()
    keys, order = _sort(low << shift | high)
    new = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=new[1:])
    place = np.empty_like(order)
    place[order] = new.cumsum() - 1
    keys = keys.compress(new)
    return keys >> shift, keys & (1 << shift) - 1, place


def _sort(keys: Indices) -> tuple[Indices, Indices]:
    """The keys in order, and a stable `argsort`. Overwrites the keys.

    Sorting plain numbers is several times faster, so each key carries its place if both fit.
    """
    shift = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + shift > 63:
        order = keys.argsort(kind="stable")
        return keys.take(order), order
    keys <<= shift
    keys |= np.arange(len(keys))
    keys.sort()
    order = keys & (1 << shift) - 1
    keys >>= shift
    return keys, order
