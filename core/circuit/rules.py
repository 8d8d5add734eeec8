"""What is minimised, how a weight is updated, and when to stop.

    f(w) = H2² + (h/2) ‖w‖²        ∂f/∂w_e = h w_e - G_e/2

`G_e` is the sum, over the noisy followers, of the squared voltage drop over edge `e`. The paper's
Eq. 8 is `sqrt_decay`. Each formula takes one edge's floats, as an agent has them, or every edge's
arrays. Agents never load numpy, so neither does this module.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, TypeVar, cast, get_args

from ..errors import InputError, counted, rounded_down, suggestion

Rule: TypeAlias = Literal["sqrt-decay", "monotone"]
RULES: tuple[Rule, ...] = get_args(Rule)

W = TypeVar("W", bound=Any)
"""A float, or an array of them."""


@dataclass(frozen=True, kw_only=True)
class OptimizerSettings:
    """The options of an optimisation, the same in one process and in a swarm."""

    rule: Rule = "sqrt-decay"
    penalty: float = 1.0
    min_weight: float = 1e-6
    """At t = 1, Eq. 8 sets an edge without current to zero, which could cut the network."""
    max_weight: float | None = None
    tol: float = 1e-10
    max_rounds: int = 10_000
    rounds: int | None = None
    """Make exactly this many updates, converged or not."""
    period: float | None = None
    """The sampling period of the control loop that will use the weights. See `ceiling`."""

    def __post_init__(self) -> None:
        if self.rule not in RULES:
            raise InputError(f"Unknown rule {self.rule!r}. {suggestion(str(self.rule), RULES)}")
        self._require("penalty", float, self.penalty != 0, "a positive number")
        self._require("min_weight", float, self.min_weight != 0, "a positive number")
        self._require("tol", float, True, "a number, zero or more")
        self._require("max_rounds", int, True, "a whole number, zero or more")
        if self.rounds is not None:
            self._require("rounds", int, True, "a whole number, zero or more")
        if self.max_weight is not None:
            self._require("max_weight", float, True, "a positive number")
            self._require("max_weight", float, self.max_weight >= self.min_weight, "≥ --min-weight")
        if self.period is not None:
            self._require("period", float, self.period != 0, "a positive number")

    def _require(self, name: str, kind: type, holds: bool, expected: str) -> None:
        value: Any = getattr(self, name)
        typed = isinstance(value, Integral if kind is int else Real)
        if not (typed and holds and 0 <= value < math.inf):
            raise InputError(f"--{name.replace('_', '-')} must be {expected}, not {value!r}.")
        object.__setattr__(self, name, kind(value))

    def stored(self) -> dict[str, Any]:
        """The fields as results and journals keep them: a period only if there is one."""
        return {k: v for k, v in asdict(self).items() if k != "period" or v is not None}

    def ceiling(self, leader_weight: W, degree: Any) -> W:
        """What each edge of a follower may weigh under the period T, or infinity without one.

        With its `degree` edges within this, the follower's row of L sums to at most 1/T in
        absolute value. If all do, T λmax ≤ 1 by Gershgorin's theorem: no mode overshoots.
        """
        room = (1 / self.period if self.period else math.inf) - leader_weight
        return cast(W, room / (2 * degree))

    def check_period(self, follower: str, leader_weight: float, degree: int) -> None:
        """Refuse a period that is too long for a follower even with its edges on the floor."""
        least_rate = leader_weight + 2 * degree * self.min_weight
        if self.period is None or self.period * least_rate <= 1:
            return
        cause, remedy = f"its link to the leaders weighs {leader_weight:g}", "lighten that link"
        if self.period * leader_weight < 1:
            cause = f"it has {counted(degree, 'edge')} of at least {self.min_weight:g}"
            remedy = "lower --min-weight"
        raise InputError(
            f"A period of {self.period:g} s is too long for {follower!r}: {cause}. The longest "
            f"that would do is {rounded_down(1 / least_rate)} s, and a shorter one leaves more "
            f"weight for the edges. Shorten --period, or {remedy}."
        )

    def clip(self, weight: W, ceiling: W | None = None) -> W:
        """The nearest weight within the bounds, and within the edge's own `ceiling`, if any."""
        low, high = self.min_weight, self.max_weight or math.inf
        if type(weight) is float:
            return max(min(weight, high, high if ceiling is None else ceiling), low)  # type: ignore[return-value]
        clipped: W = (weight if ceiling is None else weight.clip(max=ceiling)).clip(low, high)
        return clipped

    def update(self, weight: W, squared_drop: W, t: int, ceiling: W | None = None) -> W:
        """The weight after update number `t`, counted from 1."""
        if self.rule == "monotone":
            return self.clip(monotone(weight, squared_drop, self.penalty), ceiling)
        return self.clip(sqrt_decay(weight, squared_drop, self.penalty, t), ceiling)

    def cost(self, squared_norm: float) -> float:
        """The weights' part of the objective, from ‖w‖²."""
        return self.penalty / 2 * squared_norm

    def gap_term(self, weight: W, squared_drop: W, ceiling: W | None = None) -> W:
        """One edge's part of the gap, whose sum is at least f(w) - f*.

        f is h-strongly convex, so it lies above the parabola of curvature h that touches it at w.
        The gap is how far that parabola falls within the bounds.
        """
        slope = self.penalty * weight - squared_drop / 2
        move = self.clip(weight - slope / self.penalty, ceiling) - weight
        term: W = -(slope * move + self.penalty * move * move / 2)
        return term

    def objective_and_gap(
        self, h2_squared: float, weights: W, drops: W, total: Callable[[W], Any], ceiling: W | None
    ) -> tuple[float, float]:
        """From every edge's arrays, which `total` adds up."""
        gap = float(total(self.gap_term(weights, drops, ceiling)))
        return h2_squared + self.cost(float(total(weights * weights))), 0.0 if gap <= 0 else gap

    def converged(self, objective: float, gap: float) -> bool:
        """Whether the gap proves the objective within `tol` of its least value."""
        return gap <= self.tol * objective

    def finished(self, updates: int, objective: float, gap: float) -> bool:
        """The stopping rule, for weights that have had so many updates."""
        if self.rounds is not None:
            return updates >= self.rounds
        return self.converged(objective, gap) or updates >= self.max_rounds


def equal_weight(weights: Any) -> float:
    """The one weight for all edges that costs as much as this array of them."""
    return math.sqrt(weights @ weights / len(weights))


def sqrt_decay(weight: W, squared_drop: W, penalty: float, t: int) -> W:
    """Eq. 8 of the paper, for any penalty h: a gradient step of length 1/(h√t)."""
    root = math.sqrt(t)
    updated: W = (1 - 1 / root) * weight + squared_drop / (2 * penalty * root)
    return updated


def monotone(weight: W, squared_drop: W, penalty: float) -> W:
    """Minimise Thomson's upper bound on f, which touches it at w, so that f never rises."""
    updated: W = (weight * weight * squared_drop / (2 * penalty)) ** (1 / 3)
    return updated
