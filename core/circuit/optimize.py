"""The optimisation in one process: the same rounds as a swarm's, and the same stopping rule."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from ..arguments import gather
from ..errors import InputError, logger
from ..network.model import Floats, Network
from .evaluator import Method, chosen, solver_for
from .result import Result, Round
from .rules import OptimizerSettings, Rule, monotone
from .stability import ceilings, check_period
from .sweep.dead_ends import carries_current

log = logger(__name__)

_PART = 2**14


def optimize(
    network: Network,
    *,
    method: Method = "auto",
    rule: Rule = OptimizerSettings.rule,
    penalty: float = OptimizerSettings.penalty,
    min_weight: float = OptimizerSettings.min_weight,
    max_weight: float | None = OptimizerSettings.max_weight,
    tol: float = OptimizerSettings.tol,
    max_rounds: int = OptimizerSettings.max_rounds,
    rounds: int | None = OptimizerSettings.rounds,
    period: float | None = OptimizerSettings.period,
    keep_budget: bool = False,
) -> Result:
    """The weights that minimise H2² + (penalty/2) ‖w‖². A round costs one call of `Evaluator`.

    Args:
        network: its weights, clipped to the bounds, are where the search starts.
        method: as for `Evaluator`.
        rule: `"sqrt-decay"` is Eq. 8 of the paper. `"monotone"` never raises the objective, and
            mostly needs fewer rounds.
        penalty: what weight costs. A higher penalty gives lighter edges.
        min_weight: the floor, which keeps the network connected.
        max_weight: the ceiling, if any.
        tol: stop once the objective is proven within this fraction of its least value.
        max_rounds: stop after so many updates all the same; `Result.converged` tells.
        rounds: make exactly so many updates, converged or not.
        period: the seconds between the samples of the control loop that will use the weights.
            Each edge is bounded so that this loop is stable, with a margin of two.
        keep_budget: find the lowest H2 for the ‖w‖ of the starting weights instead, by the
            monotone rule. `Result.penalty` is then the penalty that has the same optimum.

    Raises:
        InputError: for a bad option, or numbers beyond the range of floating point.

    >>> result = optimize(Network([("a", "b")], inputs=["a", "b"]), rule="monotone")
    >>> result.converged, round(result.objective, 6)
    (True, 0.855363)
    """
    settings = gather(OptimizerSettings, locals())
    return run_rounds(network, settings, method, keep_budget=keep_budget)


def run_rounds(
    network: Network,
    settings: OptimizerSettings,
    method: Method,
    *,
    keep_budget: bool = False,
    on_round: Callable[[Round], None] = lambda _: None,
) -> Result:
    """`optimize`, for callers that hold `OptimizerSettings` or show progress."""
    solve = solver_for(network, method, 0.0 if keep_budget else settings.penalty)
    check_period(network, settings)
    bounds = ceilings(network, settings)
    weights = settings.clip(network.weights, bounds)
    if keep_budget:
        _check_budget(network, settings)

    history, squared_norms = [], []
    with np.errstate(all="ignore"):  # _finite speaks instead
        for updates in count():
            h2_squared, drops = solve(weights)
            if keep_budget:
                squared_norms.append(_finite(_squared_norm(weights)))
                penalty = _penalty_for(squared_norms[0], weights, drops, settings, bounds)
                settings = replace(settings, rule="monotone", penalty=penalty)
            parts = in_parts(weights, drops, bounds)
            sums = [settings.objective_and_gap(0.0, w, g, np.sum, top) for w, g, top in parts]
            objective, gap = (
                h2_squared + sum(cost for cost, _ in sums),
                float(sum(term for _, term in sums)),
            )
            history.append(Round(updates, h2_squared, _finite(objective), _finite(gap)))
            on_round(history[-1])
            if settings.finished(updates, objective, gap):
                break
            for w, g, top in parts:
                w[:] = settings.update(w, g, updates + 1, top)
            _finite(weights.max(initial=0))

    if keep_budget:  # each round had a penalty of its own; the last one prices them all
        history = [
            replace(past, objective=past.h2_squared + settings.cost(squared_norm))
            for past, squared_norm in zip(history, squared_norms, strict=True)
        ]
    return Result(
        network=network.with_weights(weights),
        start=network,
        method=chosen(method),
        settings=settings,
        converged=settings.converged(objective, gap),
        history=tuple(history),
    )


def in_parts(
    weights: Floats, drops: Floats, bounds: Floats | None
) -> list[tuple[Floats, Floats, Floats | None]]:
    """Views of so few edges each that the rules' intermediate results stay in the cache."""
    cuts = [slice(start, start + _PART) for start in range(0, len(weights), _PART)]
    return [(weights[cut], drops[cut], None if bounds is None else bounds[cut]) for cut in cuts]


def _check_budget(network: Network, settings: OptimizerSettings) -> None:
    if not carries_current(network):
        raise InputError(
            "No edge carries current, so all weights give the same H2 and --keep-budget has "
            "nothing to choose. Try --noise all, or more leaders."
        )
    if settings.penalty != OptimizerSettings.penalty:
        log.warning("--keep-budget finds the penalty itself, so --penalty has no effect.")


def _penalty_for(
    budget: float,
    weights: Floats,
    drops: Floats,
    settings: OptimizerSettings,
    bounds: Floats | None,
) -> float:
    """The penalty under which the monotone step lands on ‖w‖² = `budget`.

    The step is `clip(scale * direction)` with scale = penalty^(-1/3), so its norm rises with the
    scale. One division finds that scale unless the bounds interfere; then bisection does.
    """
    direction = monotone(weights, drops, 1.0)
    scale = np.sqrt(budget / np.float64(_squared_norm(direction)))
    if not np.array_equal(settings.clip(scale * direction, bounds), scale * direction):
        # At `low` all edges are on the floor. At `high` the budget is spent, or else every edge
        # that carries current is at the ceiling.
        low = settings.min_weight / direction.max()
        ceiling = min(math.sqrt(budget), settings.max_weight or math.inf)
        high = ceiling / direction.min(where=direction > 0, initial=math.inf)
        while low < (scale := np.sqrt(low) * np.sqrt(high)) < high:
            if _squared_norm(settings.clip(scale * direction, bounds)) < budget:
                low = scale
            else:
                high = scale
    _finite(scale**3)
    return _finite(float(scale**-3))


def _squared_norm(weights: Floats) -> float:
    return float(np.einsum("i,i", weights, weights))


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise InputError(
            "The optimisation left the range of floating-point numbers. Bring the weights and "
            "--penalty nearer to 1, or bound the weights with --min-weight and --max-weight."
        )
    return number
