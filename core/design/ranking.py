"""`rank`: what the loss of each edge, leader link or follower would do to H2²."""

import math
from typing import Any

import numpy as np

from ..errors import InputError, counted, logger
from ..network.model import Floats, Graph, Indices, Network
from .prices import ACCURACY, State
from .problem import Problem
from .results import Ranking

log = logger(__name__)

_CHEAP = 3.0
"""Single losses may be recomputed for so many seconds, as `LinkSweep.cost` reckons them."""


def rank(network: Network, *, followers: bool | None = None) -> Ranking:
    """Rank every edge and every link to a leader by the rise in H2² if it alone is lost.

    That takes one sweep. The other weights stay as they are, and so do the noisy followers.

    Args:
        followers: whether to rank the followers too, which takes an upward pass for each. By
            default they are ranked if that is a matter of seconds: up to about a thousand.

    >>> ranking = rank(Network([("a", "b"), ("b", "c")], inputs=["a", "b"], noise="all"))
    >>> [(a, b, rise and round(rise, 12)) for a, b, rise in ranking.edges]
    [('b', 'c', None), ('a', 'b', 0.5)]
    """
    if not isinstance(network, Network):
        raise InputError(
            f"Expected a Network, not a {type(network).__name__}. "
            "Make one with Network(edges, inputs=[...]) or read(path)."
        )
    edges = len(network.weights)
    problem = Problem.removing(network, np.arange(edges + len(network.leader_links)))
    state = State.swept(problem)
    affordable = max(int(_CHEAP / (problem.sweep.cost / 2)), 1)
    rises = _link_rises(state, affordable)

    names = np.array(network.followers, dtype=object)
    order, worst = _worst_first(rises[:edges])
    a, b = names[network.ends[order]].T
    links = zip(*_worst_first(rises[edges:]), strict=True)
    lost = None
    if followers or (followers is None and problem.size <= affordable):
        places, values = _worst_first(_follower_rises(state))
        lost = list(zip(names[places], values, strict=True))
    return Ranking(
        h2_squared=state.h2_squared,
        edges=list(zip(a, b, worst, strict=True)),
        leader_links=[(*network.leader_links[i][:2], rise) for i, rise in links],
        followers=lost,
        network=network,
    )


def _link_rises(state: State, affordable: int) -> Floats:
    """Infinite for a bridge. A link that is nearly one is recomputed, since 1 - wR cancels."""
    problem, prices = state.problem, state.prices
    rises = np.where(problem.open_after(()), prices.shifts, math.inf)
    doubts = prices.doubts / (prices.base + rises)
    doubtful = np.flatnonzero(doubts > 10 * ACCURACY)
    doubtful = doubtful[np.argsort(-doubts[doubtful], kind="stable")]
    for link in doubtful[:affordable].tolist():
        rises[link] = max(problem.h2_squared([link]) - prices.base, 0)
        problem.progress("Recomputing the links that are nearly bridges.")
    if len(left := doubtful[affordable:]):
        log.warning(
            "So little current can pass round %s that H2² without one may be off by a fraction "
            "of %.1g.",
            counted(len(left), "link"),
            doubts[left[0]],
        )
    return rises


def _follower_rises(state: State) -> Floats:
    problem, rises = state.problem, np.full(state.problem.size, math.inf)
    ground, nodes = problem.size, [""] * (problem.size + 1)
    for lost in range(ground):
        kept = (problem.ends != lost).all(axis=1)
        pieces = Graph(nodes, problem.ends[kept], problem.weights[kept]).components()
        if np.count_nonzero(pieces == pieces[ground]) == ground:
            rises[lost] = problem.sweep.h2_squared(problem.weights * kept, lost) - state.h2_squared
        problem.progress(f"Ranked {lost + 1:,} of {counted(ground, 'follower')}.")
    return rises


def _worst_first(rises: Floats) -> tuple[Indices, list[Any]]:
    """The order, and the rises in that order with None for infinity."""
    # Rounded to some ten digits, so that equal losses keep the network's order on any machine.
    fractions, exponents = np.frexp(rises)
    order = np.argsort(-np.ldexp(fractions.round(10), exponents), kind="stable")
    cutting = int(np.count_nonzero(rises == math.inf))
    return order, [None] * cutting + rises[order[cutting:]].tolist()
