"""`design`: check the request, search, and prove what can be proven."""

import math
import os
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError, counted, logger, suggestion
from ..network.model import Edges, Graph, Network
from . import search
from .bound import lower_bounds
from .candidates import new_edges, new_inputs, old_edges
from .prices import ACCURACY, State
from .problem import Problem
from .results import ACTIONS, Action, Design
from .start import Start

log = logger(__name__)

_CHEAP = 2.0
"""Trying every choice may take so many seconds, as `LinkSweep.cost` reckons them."""
_OVERHEAD = 4e-4
"""The seconds that go with each of its sweeps."""


def design(
    network: "Network | Edges | str | os.PathLike[str]",
    action: Action,
    count: int,
    *,
    candidates: Iterable[Any] | None = None,
    within: float | None = None,
    link_weight: float = 1.0,
    noise: str | Iterable[object] | None = None,
    greedy: bool = False,
) -> Design:
    """Choose the inputs or edges to add, or the edges to remove, that leave H2 lowest.

    It chooses greedily and then swaps while that helps, or tries every choice where that is cheap.
    A choice costs two sparse solves, and the lower bound up to 150 sweeps.

    Args:
        network: a `Network`, or the path of a file. For "add-inputs" it needs no leader yet, so
            edges or a networkx graph will do.
        action: "add-inputs", "add-edges" or "remove-edges", which never cuts a follower off.
        count: how many to choose.
        candidates: followers, or pairs of them. By default every follower that is no input, every
            pair with no edge (of up to 500 followers), or every edge.
        within: for "add-edges", take the pairs whose positions are at most this far apart.
        link_weight: the weight of each new link.
        noise: as for `Network`, in place of the network's. The noisy followers stay the same
            throughout, so a network with no leader needs "all" or a list.
        greedy: make the greedy choice only, with no swaps and no proof.

    Raises:
        InputError: if there are fewer than `count` candidates, or too many pairs.

    >>> found = design([("a", "b"), ("b", "c")], "add-inputs", 1, noise="all")
    >>> found.chosen, round(found.h2_squared, 12), found.best
    (['b'], 2.5, True)
    """
    return choose(
        Start.of(network, noise),
        action,
        count,
        candidates=candidates,
        within=within,
        link_weight=link_weight,
        greedy=greedy,
    )


def choose(
    start: Start,
    action: Action,
    count: int,
    *,
    candidates: Iterable[Any] | None = None,
    within: float | None = None,
    link_weight: float = 1.0,
    greedy: bool = False,
) -> Design:
    """`design`, once the network is read."""
    _check_options(action, count, candidates, within, link_weight)
    count, link_weight = int(count), float(link_weight)
    if action == "add-inputs":
        start = _with_fixed_noise(start)
    problem = pose(start, action, candidates, within, link_weight)
    _check_count(problem, action, count)

    before = State.swept(problem)
    if greedy:
        (chosen, steps), floors = _in_order(before, count), None
    else:
        among, floors = _search(before, count)
        chosen, steps = _in_order(before, count, among)
        floors = [min(floor, step) for floor, step in zip(floors, steps, strict=True)]

    links, names = problem.candidates[list(chosen)], start.network.followers
    ends = problem.ends[links]
    named: list[str] | list[tuple[str, str]]
    if action == "add-inputs":
        named, network = [names[a] for a in ends[:, 0]], start.with_inputs(ends[:, 0], link_weight)
    else:
        named = [(names[a], names[b]) for a, b in ends]
        adds = problem.adds
        network = start.with_edges(ends, link_weight) if adds else start.without_edges(links)
    return Design(
        action=action,
        chosen=named,
        steps=steps,
        h2_squared_before=before.h2_squared,
        lower_bounds=floors if problem.adds else None,
        best=floors is not None and floors[-1] >= steps[-1] * (1 - 10 * ACCURACY),
        candidates=len(problem.candidates),
        network=network,
    )


def _search(before: State, count: int) -> tuple[tuple[int, ...], list[float]]:
    """The best choice that can be found, and a lower bound for each count up to `count`."""
    problem = before.problem
    affordable = max(_CHEAP / (problem.sweep.cost + _OVERHEAD), 1)
    tried = {}
    for k in count, *range(1, count):
        affordable -= min(search.sweeps_to_try_all(problem, k), 10**9)
        if affordable < 0:
            break
        tried[k] = search.try_all(problem, k)

    floors = np.zeros(count)
    if problem.adds and len(tried) < count:
        floors = lower_bounds(problem, count)
    for k, best in tried.items():
        floors[k - 1] = max(floors[k - 1], best.floor)
    if problem.adds:  # fewer links cannot do better than more
        floors = np.maximum.accumulate(floors[::-1])[::-1]
    if count in tried:
        return tried[count].chosen, floors.tolist()
    for state in search.greedy(before, count):
        last = state
    return search.swapped(last).chosen, floors.tolist()


def _in_order(
    before: State, count: int, among: tuple[int, ...] | None = None
) -> tuple[tuple[int, ...], list[float]]:
    """The greedy choices, and H2² after each."""
    steps = []
    for state in search.greedy(before, count, among):
        steps.append(state.h2_squared)
    return state.chosen, steps


def pose(
    start: Start,
    action: Action,
    candidates: Iterable[Any] | None,
    within: float | None,
    link_weight: float,
) -> Problem:
    network = start.network
    if action == "add-inputs":
        links = new_inputs(network, candidates, led=start.led)
        return Problem.adding(network, links, link_weight, led=start.led)
    if not start.led:
        raise InputError(
            "The network has no leader, so H2 is infinite whatever its edges. Give it inputs or "
            "leaders, or choose inputs first with add-inputs."
        )
    if action == "add-edges":
        pairs = new_edges(network, candidates, within)
        return Problem.adding(network, pairs, link_weight, led=True)
    return Problem.removing(network, old_edges(network, candidates))


def _with_fixed_noise(start: Start) -> Start:
    """Noise that followed the inputs would make each choice change the question."""
    if start.network.noise != "inputs":
        return start
    if not start.led:
        raise InputError(
            "The noise is on the inputs, and there are none yet. The noisy followers must stay "
            "the same while inputs are chosen: use --noise all, or name them."
        )
    log.warning(
        "The noise stays on the %s from before, and the new inputs get none. To quieten every "
        "follower, use --noise all.",
        counted(len(start.network.noisy), "input"),
    )
    return start.with_noise(start.network.inputs)


def _check_options(
    action: Action, count: object, candidates: object, within: object, link_weight: object
) -> None:
    if action not in ACTIONS:
        raise InputError(f"Unknown action {action!r}. {suggestion(str(action), ACTIONS)}")
    if not isinstance(count, Integral) or int(count) < 1:
        raise InputError(f"The count must be a whole number, 1 or more, not {count!r}.")
    distance = 1 if within is None else within
    for name, value in ("A new link's weight", link_weight), ("The distance", distance):
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be a positive finite number, not {value!r}.")
    if within is not None and action != "add-edges":
        raise InputError("Only add-edges takes a distance. Leave out --within.")
    if within is not None and candidates is not None:
        raise InputError("Both a distance and a list give the candidates. Leave one out.")
    if link_weight != 1 and action == "remove-edges":
        raise InputError("remove-edges makes no new link. Leave out --link-weight.")


def _check_count(problem: Problem, action: Action, count: int) -> None:
    most = len(problem.candidates)
    reason = f"there {'is' if most == 1 else 'are'} {counted(most, 'candidate')}"
    if action == "remove-edges":
        # Each piece that would be left without the candidates needs one of them to stay.
        others = np.delete(problem.ends, problem.candidates, axis=0)
        pieces = Graph([""] * (problem.size + 1), others, np.ones(len(others))).components()
        if needed := len(np.unique(pieces)) - 1:
            most -= needed
            reason += f", of which {needed:,} must stay so that no follower is cut off"
    if count > most:
        remedy = f"Use --count {most} or less" if most else "There is nothing to choose from"
        raise InputError(f"Cannot choose {count:,}: {reason}. {remedy}.")
