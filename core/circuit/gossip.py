"""The series and parallel rules, applied by one follower to what its neighbours last said.

Seen from a follower, any part of the network is a Norton source: a conductance to ground beside
a current. There is one current for each *slot*, and each noisy follower feeds a unit current into
one slot. A follower tells each neighbour what the network looks like without that neighbour:

    branches = [in_series(w, heard) for each edge]
    whole    = in_parallel(own, branches)
    tell       without(whole, branch)

On a tree that is exact after one crossing. With cycles it is Gaussian belief propagation, whose
voltages converge to the exact ones because a grounded Laplacian is diagonally dominant.

A follower never loads numpy, so neither does this module.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence
from operator import add, sub
from typing import TypeAlias

from .rules import monotone

Source: TypeAlias = tuple[float, Sequence[float]]
"""A conductance, and a current for each slot."""

DAMPING = 0.35
"""The share of the monotone step that is taken. The whole step oscillates on grids."""
MOST_FALL, MOST_RISE = 0.9, 1.4
"""In one step. The voltages lag behind the weights, and must not be outrun."""
_MOST_SHARING = 100
"""No slot is believed to carry more noise over an edge than so many followers make."""


def slot_of(name: str, slots: int) -> tuple[int, float]:
    """A slot and a sign, drawn from a name.

    The currents of followers that share a slot add up. With random signs the cross terms of their
    squares cancel on average, so that `squared_drop` is an unbiased estimate.
    """
    digest = hashlib.sha256(name.encode()).digest()
    return int.from_bytes(digest[:4], "big") % slots, 1.0 if digest[4] < 128 else -1.0


def in_series(weight: float, source: Source) -> Source:
    """A source as it looks through an edge.

    >>> in_series(1.0, (3.0, [8.0]))
    (0.75, [2.0])
    """
    conductance, currents = source
    share = weight / (weight + conductance)
    return share * conductance, [share * current for current in currents]


def in_parallel(first: Source, others: Iterable[Source]) -> Source:
    conductance, currents = first
    for more_conductance, more_currents in others:
        conductance += more_conductance
        currents = list(map(add, currents, more_currents))
    return conductance, currents


def without(whole: Source, branch: Source) -> Source:
    """What is left of sources in parallel when one of them is taken away."""
    return max(whole[0] - branch[0], 0.0), list(map(sub, whole[1], branch[1]))


def squared_drop(whole: Source, branch: Source, weight: float) -> float:
    """G: the squared voltage drop over a branch's edge, summed over the slots.

    The branch takes its share of all the current that reaches the follower, and gives its own.
    The difference flows through the edge. Believing only so much of it keeps nonsense from making
    the weights heavy, since the heavier they are, the longer it takes to drain away.

    >>> branch = in_series(2.0, (2.0, [0.0]))
    >>> squared_drop(in_parallel((1.0, [1.0]), [branch]), branch, 2.0)
    0.0625
    """
    share = branch[0] / whole[0] if whole[0] > 0 else 0.0
    flow = math.dist([share * current for current in whole[1]], branch[1])
    drop = min(math.sqrt(_MOST_SHARING * len(whole[1])), flow) / weight
    return drop * drop


def step(weight: float, squared_drop: float, penalty: float) -> float:
    """A damped step of the monotone rule, before the bounds."""
    moved = weight + DAMPING * (monotone(weight, squared_drop, penalty) - weight)
    return min(MOST_RISE * weight, max(MOST_FALL * weight, moved))
