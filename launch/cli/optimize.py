"""`h2swarm norm` and `h2swarm optimize`: the work of a swarm, in one process."""

import json
import logging
import math
import time
from collections.abc import Callable
from pathlib import Path

import click

from ...core.circuit.evaluator import Method, chosen, solver_for
from ...core.circuit.optimize import run_rounds
from ...core.circuit.result import Round
from ...core.circuit.rules import OptimizerSettings
from ...core.errors import counted
from ...core.network.model import Network
from .files import network_argument, out_option
from .settings import json_option, method_option, settings_options
from .summary import finish, round_line

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 2.0


@click.command()
@network_argument
@method_option
@json_option
def norm(network: Network, method: Method, as_json: bool) -> None:
    """Compute the H2 norm of a network.

    \b
    Examples:
      h2swarm norm ladder.json
      h2swarm norm edges.csv --leaders hub --noise all --json
    """
    _announce(method)
    h2_squared = solver_for(network, method).h2_squared(network.weights)
    h2, followers, edges = math.sqrt(h2_squared), len(network.followers), len(network.weights)
    if as_json:
        sizes = {"followers": followers, "edges": edges, "method": chosen(method)}
        click.echo(json.dumps({"h2": h2, "h2_squared": h2_squared, **sizes}))
    else:
        click.echo(f"H2  = {h2:.12g}\nH2² = {h2_squared:.12g}")
        click.echo(
            f"{counted(followers, 'follower')} ({len(network.noisy):,} noisy), "
            f"{counted(edges, 'edge')}; method {chosen(method)}."
        )


@click.command()
@network_argument
@method_option
@settings_options
@click.option(
    "--keep-budget",
    is_flag=True,
    help="Find the lowest H2 for the starting ‖w‖, by the monotone rule, "
    "and the penalty that gives the same weights.",
)
@json_option
@out_option
def optimize(
    network: Network,
    method: Method,
    settings: OptimizerSettings,
    keep_budget: bool,
    as_json: bool,
    out: Path | None,
) -> int:
    """Find the best weights in one process.

    \b
    Examples:
      h2swarm optimize ladder.json --out best.json
      h2swarm optimize edges.csv --inputs a,c --noise all --rule monotone
      h2swarm optimize ladder.json --keep-budget --json
    """
    _announce(method)
    result = run_rounds(network, settings, method, keep_budget=keep_budget, on_round=_progress())
    code = finish(result, as_json=as_json, out=out)
    if keep_budget and result.converged:
        log.info("A swarm reaches the same weights with --penalty %.10g.", result.penalty)
    return code


def _announce(method: Method) -> None:
    if method == "auto":
        log.info("Method: %s, the faster in one process.", chosen(method))


def _progress() -> Callable[[Round], None]:
    """Log a round now and then, so that a short run says nothing and a long one shows life."""
    spoke = time.monotonic()

    def report(latest: Round) -> None:
        nonlocal spoke
        if time.monotonic() - spoke >= _PROGRESS_SECONDS:
            spoke = time.monotonic()
            log.info("%s", round_line(latest))

    return report
