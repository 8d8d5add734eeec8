"""What each candidate would do to H2², for all of them at once.

Adding c to the weight of a link with resistance R and squared drop G changes L by rank one, and so
(Sherman-Morrison) changes H2² by

    -½ c G / (1 + c R)

One sweep gives R and G for every candidate. After a choice the same identity updates them from two
solves, which is several times cheaper than another sweep.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..network.model import Floats
from .problem import Problem

ACCURACY = 1e-10
"""The error allowed in a predicted H2², as a fraction of it."""
_MOST_UPDATES = 32
"""Each update makes the next solve dearer, and adds its rounding."""


@dataclass(frozen=True)
class Prices:
    """Choosing a candidate makes H2² `base + shift`, give or take its doubt."""

    base: float
    shifts: Floats
    doubts: Floats


def first_prices(problem: Problem) -> Prices:
    """The prices of the first input, when there is none yet and H2² is infinite.

    All current leaves through a lone input v of weight w, so 2 H2² = N/w + Σ R(s, v) over the N
    noisy followers s. Ground any one follower, and let M = L⁻¹: R(s, v) = M_ss + M_vv - 2 M_sv.
    Adding ρ to the resistance of that link adds ρ to all of M, so it adds 2ρ Σ M_sv + Nρ² to
    G_v = Σ M_sv². A second sweep thus gives the missing sum.
    """
    weights, links, noisy = problem.weights_with([0]), problem.candidates, len(problem.noisy)
    near = problem.sweep(weights)
    rho = float(near.resistances[links].max())
    weights[links[0]] = 1 / (1 / weights[links[0]] + rho)
    far = problem.sweep(weights)
    sums = (far.squared_drops[links] - near.squared_drops[links]) / (2 * rho) - noisy * rho / 2
    shifts = noisy / 2 * (1 / problem.changes + near.resistances[links]) - sums
    doubt = far.rounding * (noisy + far.h2_squared / rho)
    return Prices(near.h2_squared, shifts, np.full(len(links), doubt))


class _Solver:
    """A sparse factorisation of L, made when it is first needed."""

    def __init__(self, problem: Problem, weights: Floats) -> None:
        self._problem, self._weights = problem, weights

    def __call__(self, currents: Floats) -> Floats:
        """The voltages, or NaN where rounding made L singular. Ground is last in both."""
        order, voltages = self._problem.sweep.order, np.zeros_like(currents)
        voltages[order] = self._factor.solve(currents[order]) if self._factor else math.nan
        return voltages

    @cached_property
    def _factor(self) -> Any:
        from scipy.sparse import csc_array  # slow to load
        from scipy.sparse.linalg import splu

        size, present = self._problem.size, self._weights > 0
        place = np.full(size + 1, size, np.intc)
        place[self._problem.sweep.order] = np.arange(size)
        (a, b), w = place[self._problem.ends[present]].T, self._weights[present]
        degrees, own = np.bincount(np.r_[a, b], np.r_[w, w]), place[:size]
        a, b, w = a[b < size], b[b < size], w[b < size]
        entries = np.r_[-w, -w, degrees[own]], (np.r_[a, b, own], np.r_[b, a, own])
        laplacian = csc_array(entries, (size, size))
        try:
            return splu(laplacian, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError:
            return None


@dataclass(frozen=True)
class State:
    """The network after some choices, with R and G for each candidate."""

    problem: Problem
    chosen: tuple[int, ...]
    h2_squared: float
    resistances: Floats
    squared_drops: Floats
    resistance_error: float
    drop_error: float
    solver: _Solver
    """For the network of the last sweep."""
    updates: tuple[tuple[float, Floats], ...] = ()
    """Since then, L⁻¹ has lost `factor · u uᵀ` for each `(factor, u)`."""
    drift: float = 0.0
    """The error that they may have left in H2²."""

    @classmethod
    def swept(cls, problem: Problem, chosen: Sequence[int] = ()) -> State:
        weights, links = problem.weights_with(chosen), problem.candidates
        solver = _Solver(problem, weights)
        if not (chosen or problem.led):
            unknown = np.full(len(links), math.inf)
            return cls(problem, (), math.inf, unknown, unknown, math.inf, math.inf, solver)
        found = problem.sweep(weights)
        measures = found.resistances[links], found.squared_drops[links]
        errors = found.rounding, found.rounding * found.h2_squared
        return cls(problem, tuple(chosen), found.h2_squared, *measures, *errors, solver)

    @cached_property
    def prices(self) -> Prices:
        """Those of the candidates that are not open mean nothing."""
        if self.h2_squared == math.inf:
            return first_prices(self.problem)
        changes = self.problem.changes
        slack = abs(changes) * self.resistance_error
        # Near a bridge 1 + cR is lost in rounding, and the doubt then exceeds the shift.
        divisors = np.maximum(1 + changes * self.resistances, slack / 2)
        drops = np.where(self.squared_drops > self.drop_error / 2, self.squared_drops, 0)
        shifts = -changes * drops / (2 * divisors)
        doubts = (abs(changes) * self.drop_error + abs(shifts) * slack) / divisors
        return Prices(self.h2_squared, shifts, doubts)

    def with_(self, candidate: int) -> State:
        return self._updated((*self.chosen, candidate), candidate, 1)

    def without(self, candidate: int) -> State:
        return self._updated(tuple(c for c in self.chosen if c != candidate), candidate, -1)

    def _updated(self, chosen: tuple[int, ...], candidate: int, sign: int) -> State:
        problem = self.problem
        leaderless = not (problem.led or (chosen and self.chosen))
        if leaderless or len(self.updates) == _MOST_UPDATES:
            return State.swept(problem, chosen)
        (a, b), change = problem.candidate_ends, sign * problem.changes[candidate]
        currents = np.zeros(problem.size + 1)
        currents[[a[candidate], b[candidate]]] = 1, -1
        with np.errstate(all="ignore"):
            u = self._voltages(currents)
            across = u.take(a) - u.take(b)
            at_noise = np.zeros_like(u)
            at_noise[problem.noisy] = u[problem.noisy]
            drop, factor = np.square(at_noise).sum(), change / (1 + change * across[candidate])
            h2_squared = float(self.h2_squared - factor * drop / 2)

            # The sweep and the solve each give the fall in H2². A factorisation loses digits where
            # weights are far apart, so they must agree, and the fall must not be nearly all.
            swept = self.squared_drops[candidate] / (1 / change + self.resistances[candidate])
            drift = self.drift + abs(swept - factor * drop) + 8 * math.ulp(self.h2_squared)
            if not drift < ACCURACY / 2 * min(h2_squared, self.h2_squared):
                return State.swept(problem, chosen)

        v, share = self._voltages(at_noise), factor * across
        drops = self.squared_drops + share * (share * drop - 2 * (v.take(a) - v.take(b)))
        return replace(
            self,
            chosen=chosen,
            h2_squared=h2_squared,
            resistances=self.resistances - share * across,
            squared_drops=drops,
            updates=(*self.updates, (factor, u)),
            drift=drift,
        )

    def _voltages(self, currents: Floats) -> Floats:
        voltages = self.solver(currents)
        for factor, u in self.updates:
            # `einsum`, because BLAS would wake its threads for so little.
            voltages -= factor * np.einsum("i,i", u, currents) * u
        return voltages
