"""The inner part of the sweep: the large stars of meshes and dense graphs, by matrix products.

This is the multifrontal method. A *front* is a supernode (its followers are the pivots) with its
neighbours. Its slots are a dense table: a row for each pivot, and a column for each pivot and
neighbour, ground last. The sums of `star_mesh.py` become products of such tables, which BLAS
does. They still add only positive terms, so the core is as accurate as the rest; a Cholesky factor,
which subtracts on the diagonal, is not.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...network.model import Indices
from .memory import front_bytes, require_memory, unavoidable_bytes
from .ordering import Level, levels
from .pattern import Pattern

NOWHERE = 0
"""The slot that stands for a node and itself, or for padding. Its resistance is zero."""

NO_MESH: Indices = np.empty((0, 2), np.intp)
"""What is left of a graph without a boundary."""

_CACHED = 2**15
"""The most entries of a batch per pivot row: few pivots want the cache, and many want few calls."""

_SMALL_CORE = 24
"""So few followers are not worth planning further."""

# The cost model, in nanoseconds. Only the proportions matter.
_PIVOT_COST = 30_000  # the calls of numpy for one row of a batch
_BATCH_COST = 150_000
_SCATTER_COST = 50.0  # to carry one entry of a mesh to its slot and back
_PRODUCT_COST = 1.0  # for one pivot and one entry of its front


@dataclass(frozen=True)
class Fronts:
    """A batch of fronts that do not touch, padded to one shape."""

    nodes: Indices
    """Each front's pivots and neighbours. Ground also stands in the padding."""
    pivots: int
    slots: slice
    mesh: Indices
    """For each front, the symmetric table of the slots between its neighbours."""
    padding: Indices
    """The slot to ground of each padded pivot, which is set to 1 so that its total is not 0."""

    def eliminate(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn the links into shares, add the meshes to later slots, and return each 1/d."""
        values[self.padding] = 1
        table = self._table(values)
        totals = np.empty((len(table), 1, self.pivots), values.dtype)
        for start, stop in self._blocks():
            if start:
                links = table[:, :start, start:stop].mT * totals[:, :, :start]
                table[:, start:stop, start:] += links @ table[:, :start, start:]
            for v in range(start, stop):
                row = table[:, v : v + 1, v + 1 :]
                if v > start:
                    links = table[:, None, start:v, v] * totals[:, :, start:v]
                    row += links @ table[:, start:v, v + 1 :]
                row *= 1 / row.sum(axis=2, out=totals[:, :, v])[:, :, None]
        shares = table[:, :, self.pivots :]
        # Each pair of neighbours stands twice in the table, and gains half from each.
        np.add.at(values, self.mesh.ravel(), ((shares.mT * (totals / 2)) @ shares).ravel())
        return 1 / totals[:, 0]

    def restore(self, values: NDArray[Any], inverse: NDArray[Any]) -> None:
        """Turn the shares into resistances, given those in all later slots."""
        table = self._table(values)
        count, pivots, width = table.shape
        among = np.empty((count, width, width), values.dtype)
        among[:, pivots:, pivots:] = values.take(self.mesh, mode="wrap")
        among[:, :pivots] = 0
        for start, stop in reversed(self._blocks()):
            among[:, start:stop, stop:] = table[:, start:stop, stop:] @ among[:, stop:, stop:]
            for v in reversed(range(start, stop)):
                shares, means = table[:, v, v + 1 :, None], among[:, v, v + 1 :, None]
                if inside := stop - v - 1:
                    later = among[:, v + 1 : stop, v + 1 :]
                    means[:, :inside] = later @ shares
                    means[:, inside:] += later[:, :, inside:].mT @ shares[:, :inside]
                means += inverse[:, v, None, None] - (shares.mT @ means) / 2
                among[:, v + 1 : stop, v] = means[:, :inside, 0]
            if start:
                among[:, stop:, start:stop] = among[:, start:stop, stop:].mT
        table[:] = among[:, :pivots]

    @property
    def products(self) -> int:
        return int(self.pivots * self.nodes.size * self.nodes.shape[1])

    @property
    def cost(self) -> float:
        """Of both passes."""
        calls = _BATCH_COST + _PIVOT_COST * self.pivots
        return calls + _SCATTER_COST * self.mesh.size + _PRODUCT_COST * self.products

    @property
    def centres(self) -> Indices:
        return self.nodes[:, : self.pivots]

    def links(self) -> tuple[Indices, Indices]:
        """The owner and the other end of each slot. Where there is no link, they are the same."""
        owners, others = np.broadcast_arrays(self.centres[:, :, None], self.nodes[:, None, :])
        later = np.arange(self.nodes.shape[1]) > np.arange(self.pivots)[:, None]
        return owners.ravel(), np.where(later, others, owners).ravel()

    def _blocks(self) -> list[tuple[int, int]]:
        """Runs of pivots that share one large product. Inside a run they go one by one."""
        length = max(16, math.isqrt(2 * self.nodes.shape[1]))
        return list(pairwise([*range(0, self.pivots, length), self.pivots]))

    def _table(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self.slots].reshape(len(self.nodes), self.pivots, -1)


def plan_core(
    nodes: Indices, first: Indices, second: Indices, left: Indices
) -> tuple[list[Fronts], Indices]:
    """The fronts that eliminate a graph whose last node is ground, and the slot of each edge.

    `first` and `second` are places in `nodes`, the lower one first. So are the pairs in `left`, the
    mesh on the boundary, whose slots follow those of the fronts.
    """
    ground = len(nodes) - 1
    free = int(left[0, 0]) if len(left) else ground
    inner = (first < free) & (second < ground)
    batches = list(_batches(ground, first[inner], second[inner], ground - free))
    directory = _Directory(batches, ground, left)
    fronts = []
    for (table, pivots), slots in zip(batches, directory.slots, strict=True):
        neighbours = table[:, pivots:]
        j, k = np.triu_indices(neighbours.shape[1], 1)
        mesh = np.full((*neighbours.shape, neighbours.shape[1]), NOWHERE)
        mesh[:, j, k] = mesh[:, k, j] = directory.find(neighbours[:, j], neighbours[:, k])
        padding = slots.start + (np.flatnonzero(table[:, :pivots] < 0) + 1) * table.shape[1] - 1
        fronts.append(Fronts(nodes[table], pivots, slots, mesh, padding))
    return fronts, directory.find(first, second)


class _Directory:
    """Where each link's slot is: in the row of the end that goes first."""

    def __init__(self, batches: list[tuple[Indices, int]], ground: int, left: Indices) -> None:
        self.slots: list[slice] = []
        # Ground's row comes after all others, and padding (-1) has none.
        self._row = np.full(ground + 2, np.iinfo(np.intp).max)
        self._front = np.zeros(ground + 2, np.intp)
        keys, columns, start = [np.empty(0, np.intp)], [np.empty(0, np.intp)], NOWHERE + 1
        for table, pivots in batches:
            count, width = table.shape
            self.slots.append(slice(start, start + count * pivots * width))
            rows = np.arange(start, self.slots[-1].stop, width).reshape(count, pivots)
            fronts = rows[:, :1] * (ground + 1)
            self._row[table[:, :pivots]], self._front[table[:, :pivots]] = rows, fronts
            keys.append((fronts + table)[table >= 0])
            columns.append(np.nonzero(table >= 0)[1])
            start = self.slots[-1].stop
        boundary, starts = np.unique(left[:, 0], return_index=True)
        self._row[boundary], self._front[boundary] = start + starts, (start + starts) * (ground + 1)
        keys.append(self._front[left[:, 0]] + left[:, 1])
        columns.append(start + np.arange(len(left)) - self._row[left[:, 0]])
        order = np.concatenate(keys).argsort()
        self._keys, self._columns = np.concatenate(keys)[order], np.concatenate(columns)[order]

    def find(self, first: Indices, second: Indices) -> Indices:
        real = (first >= 0) & (second >= 0)
        first, second = first[real], second[real]
        owner = np.where(self._row[first] < self._row[second], first, second)
        keys = self._front[owner] + (first + second - owner)
        slots = np.full(real.shape, NOWHERE)
        # A dense front also pairs nodes of the boundary that nothing links.
        places = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
        slots[real] = np.where(
            self._keys[places] == keys, self._row[owner] + self._columns[places], NOWHERE
        )
        return slots


def _batches(
    size: int, first: Indices, second: Indices, boundary: int
) -> Iterator[tuple[Indices, int]]:
    """Tables of nodes, padded with -1, each with its number of pivots.

    Once a level costs more than it would save, all that is left becomes one dense front.
    """
    left, memory, found = np.ones(size, bool), 0.0, levels(size, first, second, boundary=boundary)
    while (remaining := int(np.count_nonzero(left))) > max(_SMALL_CORE, boundary):
        level = next(found)
        pivots, neighbours = np.diff(level.supernodes.indptr), np.diff(level.neighbours.indptr) + 1
        sparse = _BATCH_COST + _PIVOT_COST * pivots.max() + _SCATTER_COST * neighbours @ neighbours
        dense = pivots.sum() * (_PIVOT_COST + _PRODUCT_COST * remaining**2)
        if sparse >= dense + _SCATTER_COST * boundary**2:
            break
        memory += front_bytes(pivots, neighbours)
        require_memory(memory + (0 if boundary else unavoidable_bytes(level.graph)), size)
        left[level.supernodes.indices] = False
        yield from _similar_fronts(level, size)
    if remaining > boundary:
        require_memory(memory + front_bytes(remaining - boundary, boundary + 1), size)
        yield np.append(np.flatnonzero(left), size)[None], remaining - boundary


def _similar_fronts(level: Level, ground: int) -> Iterator[tuple[Indices, int]]:
    """Cut a level into batches, weighing the cost of padding against that of another batch."""
    pivots, neighbours = np.diff(level.supernodes.indptr), np.diff(level.neighbours.indptr)
    order = np.lexsort((-neighbours, -pivots))
    while len(order):
        height, widths = int(pivots[order[0]]), np.maximum.accumulate(neighbours[order])
        padded = (height + widths) ** 2.0 * np.arange(1, len(order) + 1)
        waste = _SCATTER_COST * (padded - ((pivots + neighbours)[order] ** 2.0).cumsum())
        fits = (waste <= _BATCH_COST + _PIVOT_COST * height) & (padded <= _CACHED * height)
        batch, order = np.split(order, [np.count_nonzero(fits) or 1])
        parts = _padded(level.supernodes[batch]), _padded(level.neighbours[batch])
        yield np.column_stack([*parts, np.full(len(batch), ground)]), height


def _padded(pattern: Pattern) -> Indices:
    lengths = np.diff(pattern.indptr)
    table = np.full((len(lengths), lengths.max()), -1)
    table[np.arange(table.shape[1]) < lengths[:, None]] = pattern.indices
    return table
