"""The star-mesh transform, or Kron reduction of one node: the formulas of the sweep.

Eliminating a follower replaces its star of links by a mesh among its neighbours (ground is always
one of them) and leaves every effective resistance between the others as it was. Going back, the
resistances among those neighbours give the follower's own.

Every number is dual: a value, and its derivative as all noisy followers' links to ground grow
together. That one derivative yields both results:

    H2² = ½ Σ_v d'_v / d_v        G_ij = -R'_ij

A dual number is held as `value + i·STEP·derivative`: the complex-step method. STEP² vanishes in
rounding, so complex arithmetic is exactly dual arithmetic, at the speed of a built-in type. The
functions take Python's complex numbers for one star, or numpy arrays for many of one degree.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from operator import add, iadd, mul
from typing import Any, TypeVar

STEP = 2.0**-256
_RANGE = 1e50
"""Within this factor of 1, complex arithmetic is dual arithmetic to the last bit."""

D = TypeVar("D", bound=Any)
"""A dual number, or an array of them."""


def eliminate(links: Sequence[D]) -> tuple[D, list[D], list[D]]:
    """Turn a star into a mesh. Nothing is subtracted, so no digits cancel in the values.

    Returns 1/d, where d is the star's total conductance; each link's share p_j of d; and the
    conductance that each pair of neighbours gains, in the order of `itertools.combinations`.
    """
    inverse: Any = 1 / reduce(add, links)
    shares = [link * inverse for link in links]
    return inverse, shares, [links[j] * shares[k] for j, k in combinations(range(len(links)), 2)]


def check_range(inverse: complex) -> None:
    """For agents, which cannot scale their conductances as one process does."""
    if not 1 / _RANGE < abs(inverse) < _RANGE:
        raise ArithmeticError(f"a follower's links add up to {1 / (abs(inverse) or 1e-308):.3g}")


def restore(inverse: D, shares: Sequence[D], among: Sequence[Sequence[D]]) -> list[D]:
    """The resistance from an eliminated follower to each neighbour.

    `among` is the symmetric matrix of the resistances between those neighbours. Its diagonal,
    which is zero, is not read.
    """
    means = []
    for k, row in enumerate(among):
        terms = (share * row[j] for j, share in enumerate(shares) if j != k)
        means.append(reduce(iadd, terms) if len(row) > 1 else 0.0)
    offset = inverse - reduce(iadd, map(mul, shares, means)) * 0.5
    return [offset + mean for mean in means]


def h2_term(inverse: Any) -> Any:
    """A follower's part of H2², d'/2d, from the 1/d of its star."""
    return inverse.imag / inverse.real * (-0.5 / STEP)


def squared_drop(resistance: Any) -> Any:
    """G of an edge, from the resistance between its ends. Rounding can leave it just below 0."""
    drop = resistance.imag * (-1 / STEP)
    return (drop + abs(drop)) * 0.5
