"""The end of an optimisation: the saved network, the JSON or the summary, and advice."""

import logging
import sys
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...core.circuit.result import Result, Round
from ...core.circuit.rules import equal_weight
from ...core.circuit.stability import Margins, ceilings
from ...core.circuit.sweep.dead_ends import carries_current
from ...core.circuit.sweep.method import Sweep
from ...core.errors import H2SwarmError, counted, printable, rounded_down
from ...core.network.formats.writing import write
from ...core.network.model import Network
from ...core.result_file import json_pieces

log = logging.getLogger(__name__)

_LISTED_EDGES = 20
_BAD_OVERSHOOT = 10
"""Eq. 8 nearly always overshoots a little. From this factor on it is worth a note."""


def round_line(last: Round) -> str:
    return (
        f"round {last.round:>3}   H2² {last.h2_squared:<11.6g} "
        f"objective {last.objective:<11.6g} gap {last.gap:.2g}"
    )


def finish(result: Result, *, as_json: bool, out: Path | None) -> int:
    """Hand the result over, and return the exit code."""
    try:
        if out is not None:
            write(result.network, out)
    finally:  # a file that cannot be written must not cost the result, nor a closed pipe the file
        if as_json:
            sys.stdout.writelines(json_pieces(result))
            click.echo()
        else:
            _summarise(result)
    for note in advice(result):
        log.warning("%s", note)
    return exit_code(result)


def exit_code(result: Result) -> int:
    return 3 if _gave_up(result) else 0


def advice(result: Result) -> Iterator[str]:
    """What a user should know of this result, and what to try."""
    settings, weights = result.settings, result.network.weights
    if _gave_up(result) and any(event.kind == "rest" for event in result.events):
        yield (
            f"The weights are at rest, and the objective may be up to {result.gap:.3g} above its "
            "optimum: followers that share a slot cannot do better. Raise --tol, or use --method "
            "sweep."
        )
    elif _gave_up(result):
        remedy = "" if settings.rule == "monotone" else ", or try --rule monotone"
        yield (
            f"Not converged after {counted(result.rounds, 'round')}: the objective may be up to "
            f"{result.gap:.3g} above its optimum. Raise --max-rounds or --tol{remedy}."
        )

    first, worst = result.history[0], max(result.history, key=lambda past: past.objective)
    if settings.rule == "sqrt-decay" and worst.objective > _BAD_OVERSHOOT * first.objective:
        yield (
            f"Eq. 8 overshot: in round {worst.round} the objective was "
            f"{worst.objective / first.objective:.3g} times its starting value. "
            "For live vehicles use --rule monotone, which never raises it, or set --max-weight."
        )

    floored = int(np.count_nonzero(weights <= settings.min_weight))
    if not len(weights):
        yield "There is no edge between followers, so no weight can adapt."
    elif not carries_current(result.network):
        yield (
            "No edge carries current: the noise reaches the leaders without crossing one, so H2 "
            "does not depend on the weights and they fall to the floor. Try --noise all."
        )
    elif floored:
        remedy = "" if result.network.noise == "all" else ", or try --noise all"
        yield (
            f"{floored:,} of {counted(len(weights), 'edge')} ended at the floor of "
            f"{settings.min_weight:g}: too little current crosses there to pay for more. "
            f"To keep such links strong, raise --min-weight{remedy}."
        )


def _gave_up(result: Result) -> bool:
    return not result.converged and result.settings.rounds is None


def _summarise(result: Result) -> None:
    first, last = result.history[0], result.history[-1]
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("before", "after", "change"):
        table.add_column(heading, justify="right")
    for name, before, after in [
        ("H2²", first.h2_squared, last.h2_squared),
        ("weight cost", _cost(result, first), _cost(result, last)),
        ("objective", first.objective, last.objective),
    ]:
        table.add_row(name, f"{before:.6g}", f"{after:.6g}", _change(before, after))
    old, new = Margins.of(_clipped_start(result)), Margins.of(result.network)
    for name, before, after in [
        ("longest period", old.period, new.period),
        ("longest delay", old.delay, new.delay),
    ]:
        seconds = (f"{rounded_down(margin)} s" for margin in (before, after))
        table.add_row(name, *seconds, _change(before, after))

    # Lines stay whole, so that they can be searched for in a log.
    console = Console(highlight=False, markup=False, soft_wrap=True)
    outcome = "Converged" if result.converged else "Not converged"
    console.print(
        f"{outcome} after {counted(result.rounds, 'round')}: the objective is within "
        f"{result.gap:.2g} of its optimum.",
        style="bold green" if result.converged else "bold yellow",
    )
    console.print(
        f"{counted(result.followers, 'follower')}, {counted(result.edges, 'edge')}; "
        f"method {result.method}, rule {result.settings.rule}, penalty {result.penalty:.10g}."
    )
    if result.agents is not None:
        console.print(
            f"{counted(result.agents, 'agent')} sent {counted(result.messages, 'message')}."
        )
    console.print(table)
    if result.settings.period is not None:  # equal weights might break its bounds
        console.print(_effect_of_period(result))
    elif (equal := _h2_squared_of_equal_weights(result)) is not None:
        console.print(
            f"Equal weights of the same cost would give H2² = {equal:.6g} "
            f"({_change(last.h2_squared, equal)})."
        )
    if last.h2_squared > first.h2_squared and last.objective < first.objective:
        console.print(
            "H2 rose because lighter edges save more than that. To lower H2, lower --penalty, "
            "or use `optimize --keep-budget`."
        )
    if result.edges > _LISTED_EDGES:
        console.print("--out FILE saves the weights, and --json prints them.")
    elif result.edges:
        console.print(_weights_table(result))


def _weights_table(result: Result) -> Table:
    table = Table("edge", "weight", box=box.SIMPLE_HEAD, pad_edge=False)
    for a, b, weight in result.weights:
        table.add_row(Text(printable(f"{a} - {b}")), f"{weight:.6g}")
    return table


def _effect_of_period(result: Result) -> str:
    settings = result.settings
    lowered, held = (
        np.count_nonzero(network.weights >= np.asarray(ceilings(network, settings)))
        for network in (result.start, result.network)
    )
    edges = counted(result.edges, "edge")
    early = f", and {lowered:,} from the start" if lowered else ""
    return f"The period of {settings.period:g} s holds down {held:,} of {edges}{early}."


def _clipped_start(result: Result) -> Network:
    """The network of round 0."""
    start, settings = result.start, result.settings
    return start.with_weights(settings.clip(start.weights, ceilings(start, settings)))


def _cost(result: Result, past: Round) -> float:
    """From the weights where they are known: objective - H2² can cancel every digit."""
    if past is result.history[-1]:
        weights = result.network.weights
    elif past.round == 0:
        weights = _clipped_start(result).weights
    else:
        return past.objective - past.h2_squared
    return result.settings.cost(float(weights @ weights))


def _change(before: float, after: float) -> str:
    if not before:
        return ""
    ratio = after / before
    # Adding 0.0 turns -0.0 into 0.0.
    return f"{round(ratio - 1, 3) + 0.0:+.1%}" if ratio < 10 else f"×{ratio:.3g}"


def _h2_squared_of_equal_weights(result: Result) -> float | None:
    weights = result.network.weights
    if not len(weights):
        return None
    equal = np.full_like(weights, equal_weight(weights))
    try:
        return Sweep(result.network).h2_squared(equal)
    except H2SwarmError as error:  # a swarm can solve what is too large for this one process
        log.warning("No comparison with equal weights. %s", error)
        return None
