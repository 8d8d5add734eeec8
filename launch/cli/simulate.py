"""`h2swarm simulate`: check by experiment that H2² is the variance, before and after optimising."""

from __future__ import annotations

import json
import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...core import dynamics
from ...core.circuit.optimize import run_rounds
from ...core.circuit.rules import OptimizerSettings
from ...core.circuit.stability import Margins
from ...core.network.model import Network
from ..figures.plot import plot
from .figure_file import figure_option, save_figure
from .files import network_argument
from .settings import json_option, settings_options
from .summary import advice, exit_code

if TYPE_CHECKING:
    from matplotlib.axes import Axes

log = logging.getLogger(__name__)


@click.command()
@network_argument
@settings_options
@click.option(
    "--runs",
    default=dynamics.RUNS,
    show_default=True,
    help="Independent runs to measure. Four times as many halve the error.",
)
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same noise.")
@click.option(
    "--delay",
    default=0.0,
    metavar="SECONDS",
    help="The controllers act on measurements that are so old.",
)
@figure_option("--plot", "figure", what="the trajectories")
@click.option(
    "--duration",
    type=float,
    metavar="T",
    help="The time that --plot shows.  [default: 20 typical time constants]",
)
@json_option
def simulate(
    network: Network,
    settings: OptimizerSettings,
    runs: int,
    seed: int,
    delay: float,
    figure: Path | None,
    duration: float | None,
    as_json: bool,
) -> int:
    """Shake the network with noise, and measure the variance.

    Runs the consensus dynamics with the starting and the optimised weights, and prints each
    variance, with its standard error, beside the H2² that predicts it.

    With --period or --delay the dynamics are those of such a control loop, which may be unstable.
    A period also bounds the optimised weights, and a further row shows the optimum without it.

    \b
    Examples:
      h2swarm simulate ladder.json
      h2swarm simulate grid.json --noise all --runs 4000 --plot noise.png
      h2swarm simulate grid.json --penalty 0.01 --period 0.2 --delay 0.05
    """
    shake = partial(dynamics.simulate, runs=runs, seed=seed, period=settings.period, delay=delay)
    simulations = {"starting": shake(network, duration=duration)}
    duration = simulations["starting"].times[-1]
    result = run_rounds(network, settings, "auto")
    if settings.period is not None:
        unbounded = run_rounds(network, replace(settings, period=None), "auto")
        simulations["unbounded"] = shake(unbounded.network, duration=duration)
    simulations["optimised"] = shake(result.network, duration=duration)

    if as_json:
        figures = {name: _figures(simulation) for name, simulation in simulations.items()}
        click.echo(json.dumps({**figures, "runs": runs, "converged": result.converged}))
    else:
        heading = "predicted" if settings.period or delay else "predicted H2²"
        click.echo(f"{'weights':<10}{'measured variance':>24}{heading:>16}{'off by':>14}")
        for name, s in simulations.items():
            line = f"{name:<10}{s.measured:>24}"
            if s.stable:
                line += f"{s.predicted:>16.6g}{(s.variance - s.predicted) / s.error:>+7.1f} errors"
            click.echo(line)
        click.echo(f"± is one standard error, from {runs:,} independent runs.")
    for note in advice(result):
        log.warning("%s", note)
    if figure is not None:
        save_figure(lambda: _draw(simulations), figure)
    return exit_code(result)


def _figures(simulation: dynamics.Simulation) -> dict[str, Any]:
    """JSON has no infinity, so an unstable loop's variances are null."""
    stable, margins = simulation.stable, Margins.of(simulation.network)
    variances = "variance", "error", "predicted"
    return {
        **{name: getattr(simulation, name) if stable else None for name in variances},
        "h2_squared": simulation.h2_squared,
        "stable": stable,
        "longest_period": margins.period,
        "longest_delay": margins.delay,
    }


def _draw(simulations: dict[str, dynamics.Simulation]) -> list[Axes]:
    from ..figures.canvas import panels  # loads matplotlib

    stable = all(simulation.stable for simulation in simulations.values())
    axes = panels(None, len(simulations), 1, (8, 3 * len(simulations)), sharex=True, sharey=stable)
    for ax, (name, simulation) in zip(axes, simulations.items(), strict=True):
        plot(simulation, ax=ax)
        ax.set_title(f"{name.capitalize()} weights", loc="left")
        ax.label_outer()
    return axes
