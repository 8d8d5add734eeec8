"""The sweep for a network under design: the resistance and the squared drop of every link.

A link joins two followers, or a follower and ground. Its weight may be 0, so one plan serves for
all the networks that some of the links make, and measures those that are absent as well.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...network.model import Floats, Indices
from . import star_mesh
from .blas import threads_for
from .fronts import NOWHERE
from .plan import SweepPlan

_WEIGHTS = 1e-40, 1e40
"""Between these, complex arithmetic is dual arithmetic without any scaling."""


@dataclass(frozen=True)
class Measured:
    """H2², and R and G for each link."""

    h2_squared: float
    resistances: Floats
    squared_drops: Floats
    rounding: float
    """A bound on the error of a resistance. That of a squared drop is H2² times as large."""


class LinkSweep:
    """The plan for `size` followers and the links in `ends`, where the index `size` is ground.

    Each method takes a weight for every link. Those that are positive must leave every follower a
    path to ground.
    """

    def __init__(self, size: int, ends: Indices, noisy: Indices) -> None:
        # With every follower linked to ground, all stars hold dual numbers and one stage will do.
        first = np.concatenate([ends[:, 0], np.arange(size)])
        second = np.concatenate([ends[:, 1], np.full(size, size)])
        plan = SweepPlan(size, first, second)
        self._groups, self._slots, self._widest = plan.dual_groups, plan.slots, plan.widest
        self._link_slots, self._ground_slots = np.split(plan.link_slots, [len(ends)])
        self._noisy_slots = self._ground_slots[noisy]

        order = np.concatenate([group.centres for group in self._groups], axis=None)
        self.order: Indices = order[order < size]
        """The followers as they are eliminated."""
        stars = len(self._groups) - len(plan.fronts)
        calls = 10 + 2 * stars + sum(batch.pivots for batch in plan.fronts)
        self.cost = 2e-5 * calls + 1e-7 * self._slots
        """Roughly the seconds of one sweep. It is reckoned, so that no answer hangs on a clock."""

    def h2_squared(self, weights: Floats, lost: int | None = None) -> float:
        """H2² alone, by the upward pass. A `lost` follower, whose links have 0, does not count."""
        with threads_for(self._widest):
            return self._up(weights, lost)[0]

    def __call__(self, weights: Floats) -> Measured:
        with threads_for(self._widest):
            h2_squared, duals, inverses = self._up(weights)
            duals[NOWHERE] = 0
            for group, inverse in zip(self._groups[::-1], inverses[::-1], strict=True):
                group.restore(duals, inverse)
        across = duals.take(self._link_slots)
        rounding = 4 * math.ulp(1) * float(duals.real.max())
        return Measured(h2_squared, across.real.copy(), star_mesh.squared_drop(across), rounding)

    def _up(
        self, weights: Floats, lost: int | None = None
    ) -> tuple[float, NDArray[np.complex128], list[NDArray[Any]]]:
        duals = np.bincount(self._link_slots, weights, self._slots).astype(complex)
        duals.imag[self._noisy_slots] = star_mesh.STEP
        if lost is not None:
            duals[self._ground_slots[lost]] = 1  # grounded, and with no noise
        inverses = [group.eliminate(duals) for group in self._groups]
        terms = star_mesh.h2_term(np.concatenate(inverses, axis=None))
        return float(terms.sum()), duals, inverses


def check_range(weights: Floats) -> None:
    """Refuse weights that a `LinkSweep` cannot hold."""
    low, high = weights.min(), weights.max()
    if not _WEIGHTS[0] <= low <= high <= _WEIGHTS[1]:
        raise InputError(
            f"The weights, with the links to the leaders, run from {low:.3g} to {high:.3g}. To "
            f"compare links they must lie between {_WEIGHTS[0]:g} and {_WEIGHTS[1]:g}: "
            "bring them nearer to 1."
        )
