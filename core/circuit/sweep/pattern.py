"""Sparsity patterns, for planning.

Planning takes some twenty steps on each of dozens of levels, most of them small. scipy checks every
matrix that it makes, which would be most of the time, so it does only the unions here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...network.model import Indices

Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Pattern:
    """A list of columns for each row, in compressed sparse row form."""

    indptr: Indices
    indices: Indices

    @classmethod
    def of(cls, lengths: Indices, indices: Indices) -> Pattern:
        indptr = np.zeros(len(lengths) + 1, np.intp)
        lengths.cumsum(out=indptr[1:])
        return cls(indptr, indices)

    @classmethod
    def grouped(cls, keys: Indices, count: int) -> Pattern:
        """For each of `count` keys, the places that hold it."""
        return cls.of(np.bincount(keys, minlength=count), keys.argsort(kind="stable"))

    @classmethod
    def stacked(cls, patterns: Sequence[Pattern]) -> Pattern:
        lengths = np.concatenate([pattern.lengths for pattern in patterns])
        return cls.of(lengths, np.concatenate([pattern.indices for pattern in patterns]))

    def row(self, number: int) -> Indices:
        return self.indices[self.indptr[number] : self.indptr[number + 1]]

    def __len__(self) -> int:
        return len(self.indptr) - 1

    @property
    def lengths(self) -> Indices:
        return self.indptr[1:] - self.indptr[:-1]

    @property
    def firsts(self) -> Indices:
        """The first entry of each row. None may be empty."""
        return self.indices.take(self.indptr[:-1])

    @property
    def rows(self) -> Indices:
        """The row of each entry."""
        return np.arange(len(self)).repeat(self.lengths)

    def __getitem__(self, rows: Indices) -> Pattern:
        ends = self.indptr.take(rows + 1)
        lengths = ends - self.indptr.take(rows)
        indptr = Pattern.of(lengths, rows).indptr
        places = (ends - indptr[1:]).repeat(lengths) + np.arange(indptr[-1])
        return Pattern(indptr, self.indices.take(places))

    def where(self, entries: Mask) -> Pattern:
        """Only the marked entries."""
        places = np.flatnonzero(entries)
        return Pattern(places.searchsorted(self.indptr), self.indices.take(places))

    def renamed(self, columns: Indices) -> Pattern:
        return Pattern(self.indptr, columns.take(self.indices))

    def backwards(self) -> Pattern:
        """Each row in reverse."""
        mirrors = (self.indptr[:-1] + self.indptr[1:] - 1).repeat(self.lengths)
        return Pattern(self.indptr, self.indices.take(mirrors - np.arange(len(mirrors))))

    def joined(self, groups: Pattern) -> Pattern:
        """For each row of `groups`, the rows that it lists, end to end."""
        listed = self[groups.indices]
        return Pattern(listed.indptr.take(groups.indptr), listed.indices)

    def united(self, groups: Pattern, width: int) -> Pattern:
        """The same with each column once, in no particular order."""
        product = groups.matrix(len(self)) @ self.matrix(width)
        return Pattern(product.indptr, product.indices)

    def matrix(self, width: int) -> Any:
        from scipy.sparse import csr_array  # slow to load

        entries = np.ones(len(self.indices), bool), self.indices, self.indptr
        return csr_array(entries, shape=(len(self), width))
