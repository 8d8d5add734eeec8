"""Three ways to choose: greedily, by swapping, and by trying every choice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .prices import ACCURACY, State
from .problem import Problem

_MOST_CHECKS = 16
"""Of doubtful prices, for one choice. Each takes an upward pass."""
_TIE = 1e-12
"""Of candidates this close the first wins, so that rounding does not pick among equals."""


@dataclass(frozen=True)
class Best:
    chosen: tuple[int, ...]
    h2_squared: float
    floor: float
    """No rival is below this, whatever the rounding."""


def best_next(state: State, allowed: NDArray[np.bool_]) -> Best:
    """The best of the allowed candidates to add to a choice. There must be one."""
    prices, places = state.prices, np.flatnonzero(allowed)
    values, doubts = prices.base + prices.shifts[places], prices.doubts[places]
    for _ in range(_MOST_CHECKS):
        lowest = int((values - doubts).argmin())
        if doubts[lowest] <= ACCURACY * values[lowest]:
            break
        values[lowest] = state.problem.h2_squared([*state.chosen, int(places[lowest])])
        doubts[lowest] = 0
    ceilings = values + doubts
    best = int((ceilings <= ceilings.min() + _TIE * abs(ceilings.min())).argmax())
    floor = float((values - doubts).min())
    return Best((*state.chosen, int(places[best])), float(values[best]), floor)


def greedy(start: State, count: int, among: Sequence[int] | None = None) -> Iterator[State]:
    """The state after each choice, each the best given those before it."""
    problem, state = start.problem, start
    wanted = np.full(len(problem.candidates), among is None)
    wanted[list(among or ())] = True
    for done in range(count):
        best = best_next(state, problem.open_after(state.chosen) & wanted)
        state = state.with_(best.chosen[-1])
        problem.progress(f"Chose {done + 1:,} of {count:,}: H2² = {state.h2_squared:.6g}.")
        yield state


def swapped(state: State) -> State:
    """Take back each choice in turn and make the best in its place, until none changes."""
    problem, kept, swaps = state.problem, 0, 0
    turns = list(state.chosen)
    while kept < len(turns):
        out = turns.pop(0)
        rest = state.without(out)
        best = best_next(rest, problem.open_after(rest.chosen))
        goal = state.h2_squared * (1 - 4 * ACCURACY)
        if best.h2_squared < goal and (new := rest.with_(best.chosen[-1])).h2_squared < goal:
            state, out, kept, swaps = new, best.chosen[-1], 0, swaps + 1
        turns.append(out)
        kept += 1
        problem.progress(f"Swapping, {swaps:,} so far: H2² = {state.h2_squared:.6g}.")
    return state


def sweeps_to_try_all(problem: Problem, count: int) -> int:
    """At most one for each way to make all choices but the last, which a sweep prices at once."""
    return math.comb(len(problem.candidates), count - 1)


def try_all(problem: Problem, count: int) -> Best:
    """The best of all choices of `count` candidates."""
    best, floor = Best((), math.inf, math.inf), math.inf
    pending: list[tuple[int, ...]] = [()]
    while pending:
        chosen = pending.pop()
        allowed = problem.open_after(chosen)
        allowed[: max(chosen, default=-1) + 1] = False  # each set once, in rising order
        missing = count - len(chosen)
        if missing > 1:
            nexts = np.flatnonzero(allowed)[: 1 - missing].tolist()
            pending += [(*chosen, candidate) for candidate in reversed(nexts)]
        elif allowed.any():
            found = best_next(State.swept(problem, chosen), allowed)
            floor = min(floor, found.floor)
            if found.h2_squared < best.h2_squared * (1 - _TIE):
                best = found
            problem.progress(f"Trying every choice: H2² = {best.h2_squared:.6g} so far.")
    return Best(best.chosen, best.h2_squared, floor)
