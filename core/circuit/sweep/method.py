"""The sweep in one process: H2² and every squared drop, for all noisy followers at once.

It is Kron reduction: each follower's elimination leaves the Schur complement of the Laplacian.
`plan.py` says in which stages the followers go.

Where the plan's cost estimate favours it, `solves.py` answers instead, if it is accurate enough.
"""

import logging
import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, counted
from ...network.model import Floats, Indices, Network
from . import star_mesh
from .blas import threads_for
from .dead_ends import carries_current, idle_edges
from .fronts import NOWHERE
from .plan import Duals, SweepPlan
from .reduction import Reduction, red_black, sparse_cost, unreduced
from .refinement import WIDEST_SPREAD, Factor, refined_drops
from .solves import Solves

log = logging.getLogger(__name__)

_ACCURACY = 1e-8
"""The error allowed in a squared drop, as a fraction of the largest."""
_LARGEST = 1e-9 / star_mesh.STEP
"""Up to this resistance, complex arithmetic is dual arithmetic to the last bit."""
_HIGHEST_EXPONENT = 200
"""With no conductance above this power of two, only negligible derivatives underflow."""
_OTHER_SCALE = 0.7
_CORE_SAFETY = 10
"""The error assumed in the edges' squared drops, over that measured in the core's."""
_SHORT_SWEEP = 3e6
"""Below this cost of an evaluation, another plan would not pay."""
_CHEAP_REFINEMENT = 1e6
"""Up to so many noisy followers × slots, doubtful drops are refined, which is the surer way."""
_MANY_EDGES, _MILD_EXCESS = 1000, 1000
"""But a bound only so many times too high, on so many edges, is first put to a second sweep."""


@dataclass(frozen=True)
class _Eliminated:
    """The slots after the upward pass, which holds every conductance multiplied by `scale`."""

    scale: float
    reals: Floats
    duals: Duals
    inverses: list[NDArray[Any]]
    """1/d of each group, in the order of elimination."""
    h2_squared: float
    core: Floats | None
    """The conductances that the dual numbers started from, if they are a small part of all."""


class Sweep:
    """The plan for one topology, and the two passes over it for any weights.

    With a `penalty`, the squared drops need only be as accurate as that objective's gradient,
    which holds them beside penalty × weight.
    """

    def __init__(self, network: Network, penalty: float = 0.0) -> None:
        self.network, self._penalty = network, penalty
        ground, edges = len(network.followers), len(network.weights)
        is_grounded = network.grounding > 0
        is_grounded[network.noisy] = True  # a link of weight zero, which has a derivative
        grounded = np.flatnonzero(is_grounded)
        self._plan = plan = SweepPlan(
            ground,
            np.concatenate([network.ends[:, 0], grounded]),
            np.concatenate([network.ends[:, 1], np.full_like(grounded, ground)]),
        )
        self._edge_slots, to_ground = plan.link_slots[:edges], plan.link_slots[edges:]
        self._input_slots = to_ground[network.grounding[grounded] > 0]
        self._noisy_slots = to_ground[grounded.searchsorted(network.noisy)]
        self._leader_weights = network.grounding[network.grounding > 0]
        self._idle: Indices | None = None
        self._spare_solves: list[Solves] = []
        """Those that no thread is using."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_spare_solves": []}  # a library's factor cannot be pickled

    def h2_squared(self, weights: ArrayLike) -> float:
        """H2² alone, which needs only the upward pass."""
        weights = self.network.check_weights(weights)
        with np.errstate(all="ignore"), threads_for(self._plan.widest):
            return self._up(weights, self._scale(weights)).h2_squared

    def __call__(self, weights: ArrayLike) -> tuple[float, Floats]:
        """H2², and G for each adaptable edge."""
        weights = self.network.check_weights(weights)
        scale = self._scale(weights)
        with np.errstate(all="ignore"):
            h2_squared, drops = self._solved(weights, scale) or self._swept(weights, scale)
        if not (largest := drops.max(initial=0)) < math.inf:
            raise self._out_of_range(weights)
        if self._idle is None:  # whatever the weights, an idle edge's drop is within the tolerance
            self._idle = idle_edges(self.network, drops <= self._tolerance(weights, largest))
        drops[self._idle] = 0
        return h2_squared, drops

    def _solved(self, weights: Floats, scale: float) -> tuple[float, Floats] | None:
        """The answer of the solves, where they are the cheaper way and prove accurate."""
        if scale != 1 or self._reduction is None:
            return None
        try:
            solves = self._spare_solves.pop()
        except IndexError:
            solves = Solves(self.network, self._reduction)
        with threads_for(self._plan.widest):
            answer = solves(weights, partial(self._tolerance, weights))
        self._spare_solves.append(solves)
        return answer

    def _swept(self, weights: Floats, scale: float) -> tuple[float, Floats]:
        with threads_for(self._plan.widest):
            up = self._up(weights, scale)
            drops, error = self._down(up)
            tolerance = self._tolerance(weights, drops.max(initial=0))
            if len(drops) and not error < tolerance:
                mild = len(drops) >= _MANY_EDGES and error < _MILD_EXCESS * tolerance
                compare = mild or len(self.network.noisy) * self._plan.slots > _CHEAP_REFINEMENT
                if not (compare and self._measured_error(up) < tolerance):
                    drops = self._verified(weights, drops, scale, compare)
        return up.h2_squared, drops

    @cached_property
    def _reduction(self) -> Reduction | None:
        """Where the solves start from, or None if the sweep is cheaper."""
        network, plan = self.network, self._plan
        fronts, stars = plan.fronts, plan.real_groups
        sweeping = sum(batch.cost for batch in fronts) + sum(each.restoring_cost for each in stars)
        if sweeping < _SHORT_SWEEP or not len(network.ends):
            return None
        is_mesh = plan.duals > plan.slots / 2  # then stars would only spoil QDLDL's ordering
        in_core = np.ones(len(network.followers), bool)
        for group in [] if is_mesh else stars:
            in_core[group.centres] = False
        core, products = np.flatnonzero(in_core), sum(batch.products for batch in fronts)
        solving = sparse_cost(network, len(core), self._plan.slots, products)
        if solving >= sweeping:
            return None
        if is_mesh:
            return (solving > _SHORT_SWEEP and red_black(network, solving)) or unreduced(network)
        ends, slots = _links(self._plan.dual_groups, len(network.followers))
        return Reduction(stars, self._plan.slots, self._edge_slots, core, ends, slots)

    def _scale(self, weights: Floats) -> float:
        """A power of two, mostly 1, that brings the conductances to where dual numbers work."""
        low, high = (math.frexp(bound)[1] for bound in self._bounds(weights))
        if -64 < low <= high < 64:
            return 1.0
        return 2.0 ** min(-(low + high) // 2, _HIGHEST_EXPONENT - high, 1023)

    def _up(self, weights: Floats, scale: float) -> _Eliminated:
        reals = np.zeros(self._plan.slots)
        np.add.at(reals, self._edge_slots, weights if scale == 1 else weights * scale)
        reals[self._input_slots] = self._leader_weights * scale
        inverses = [stars.eliminate(reals) for stars in self._plan.real_groups]

        core = reals[: self._plan.duals].copy() if self._plan.duals < self._plan.slots / 8 else None
        duals, dual_inverses = self._dual_up(reals[: self._plan.duals])
        grounded = np.concatenate(dual_inverses, axis=None)
        terms = star_mesh.h2_term(grounded)
        h2_squared = float(terms.sum())
        in_range = terms.max() < _LARGEST and grounded.real.max() < _LARGEST
        if not (in_range and 0 < h2_squared * scale < math.inf):
            raise self._out_of_range(weights)
        return _Eliminated(scale, reals, duals, inverses + dual_inverses, h2_squared * scale, core)

    def _dual_up(self, conductances: Floats) -> tuple[Duals, list[Duals]]:
        duals = conductances.astype(complex)
        duals.imag[self._noisy_slots] = star_mesh.STEP
        return duals, [group.eliminate(duals) for group in self._plan.dual_groups]

    def _dual_down(self, duals: Duals, inverses: list[Duals]) -> Floats:
        """The squared drop of each dual slot, which is left with its resistance."""
        duals[NOWHERE] = 0
        for group, inverse in zip(self._plan.dual_groups[::-1], inverses[::-1], strict=False):
            group.restore(duals, inverse)
        squared_drops: Floats = star_mesh.squared_drop(duals)
        return squared_drops

    def _down(self, up: _Eliminated) -> tuple[Floats, float]:
        """The squared drops, and a bound on their rounding errors. Uses up the slots."""
        reals, duals = up.reals, up.duals
        reals[: self._plan.duals] = self._dual_down(duals, up.inverses)
        for stars in reversed(self._plan.real_groups):
            stars.restore(reals, 0.0)

        drops = reals.take(self._edge_slots, mode="wrap")  # faster than checking the bounds
        np.maximum(drops, 0, out=drops)
        if up.scale != 1:
            drops *= up.scale  # twice, since its square may overflow
            drops *= up.scale
        # No term of a derivative exceeds the sum of the noisy voltages times a resistance.
        resistance = float(duals.real.max())
        noise = 4 * math.ulp(1) * up.h2_squared * (resistance * up.scale)
        return (drops, noise) if resistance < _LARGEST else (drops * math.nan, math.inf)

    def _tolerance(self, weights: Floats, largest_drop: float) -> float:
        beside = 2 * self._penalty * weights.max(initial=0) if self._penalty else 0
        return _ACCURACY * max(largest_drop, beside)

    def _measured_error(self, up: _Eliminated) -> float:
        """After the downward pass: the drops' error, if a second sweep of the core can tell it.

        Another scale rounds differently, so the two differ by about the real error. The ungrounded
        stars then only average the core's squared drops, which adds a few of their roundings.
        """
        if up.core is None:
            return math.inf
        first = up.reals[: self._plan.duals]
        second = self._dual_down(*self._dual_up(up.core * _OTHER_SCALE)) * _OTHER_SCALE**2
        error = _CORE_SAFETY * (abs(second - first).max() + math.ulp(first.max()))
        return float(error * up.scale * up.scale)

    def _verified(self, weights: Floats, drops: Floats, scale: float, compare: bool) -> Floats:
        """The squared drops, checked or recomputed: their error bound is above the tolerance."""
        network = self.network
        if not self._carries_current:
            return np.zeros_like(drops)
        if compare:  # as in `_measured_error`, but of the whole sweep
            again, _ = self._down(self._up(weights, scale * _OTHER_SCALE))
            if abs(again - drops).max() < self._tolerance(weights, drops.max()):
                return drops
        low, high = self._bounds(weights)
        if high > low * WIDEST_SPREAD:
            raise self._out_of_range(weights)
        if len(network.noisy) * self._plan.slots > _CHEAP_REFINEMENT:
            log.info(
                "The weights are far apart: solving for each of %s to keep the gradient accurate.",
                counted(len(network.noisy), "noisy follower"),
            )
        factor = self._factor(self._up(weights, scale))
        drops = refined_drops(network, weights * scale, network.grounding * scale, factor)
        return drops * scale * scale

    @cached_property
    def _carries_current(self) -> bool:
        return carries_current(self.network)

    def _factor(self, up: _Eliminated) -> Factor:
        groups = [*self._plan.real_groups, *self._plan.dual_groups]
        ground = len(self.network.followers)
        up.reals[: self._plan.duals] = up.duals.real
        order = np.concatenate([group.centres for group in groups], axis=None)
        inverses = np.concatenate(up.inverses, axis=None).real
        (ends, slots), real = _links(groups, ground), order < ground
        return Factor(order[real], inverses[real], ends[:, 0], ends[:, 1], up.reals[slots])

    def _bounds(self, weights: Floats) -> tuple[float, float]:
        links = self._leader_weights
        return float(weights.min(initial=links.min())), float(weights.max(initial=links.max()))

    def _out_of_range(self, weights: Floats) -> InputError:
        low, high = self._bounds(weights)
        return InputError(
            f"The weights, with the links to the leaders, run from {low:.3g} to {high:.3g}, and "
            "floating-point numbers cannot hold the result. Bring them nearer to each other and "
            "to 1; when optimising, --penalty, --min-weight and --max-weight set their range."
        )


def _links(groups: list[Any], ground: int) -> tuple[Indices, Indices]:
    """The groups' links between followers: the owner and the other end of each, and its slot."""
    owners, others = ends = np.concatenate([group.links() for group in groups], axis=1)
    slots = np.concatenate([np.r_[group.slots] for group in groups])
    inner = (owners != others) & (np.maximum(owners, others) < ground)
    return ends.T[inner], slots[inner]
