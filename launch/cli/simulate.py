"""`h2swarm simulate`: check by experiment that H2² is the variance, before and after optimising."""

from __future__ import annotations

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ...core import dynamics
from ...core.circuit.optimize import run_rounds
from ...core.circuit.rules import OptimizerSettings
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
    figure: Path | None,
    duration: float | None,
    as_json: bool,
) -> int:
    """Shake the network with noise, and measure the variance.

    Runs the consensus dynamics with the starting and the optimised weights, and prints each
    variance, with its standard error, beside the H2² that predicts it.

    \b
    Examples:
      h2swarm simulate ladder.json
      h2swarm simulate grid.json --noise all --runs 4000 --plot noise.png
    """
    before = dynamics.simulate(network, runs=runs, seed=seed, duration=duration)
    result = run_rounds(network, settings, "auto")
    after = dynamics.simulate(result.network, runs=runs, seed=seed, duration=before.times[-1])
    simulations = {"starting": before, "optimised": after}

    if as_json:
        figures = {
            name: {"variance": s.variance, "error": s.error, "h2_squared": s.h2_squared}
            for name, s in simulations.items()
        }
        click.echo(json.dumps({**figures, "runs": runs, "converged": result.converged}))
    else:
        click.echo(f"{'weights':<10}{'measured variance':>24}{'predicted H2²':>16}{'off by':>14}")
        for name, s in simulations.items():
            off = f"{(s.variance - s.h2_squared) / s.error:+.1f} errors"
            click.echo(f"{name:<10}{s.measured:>24}{s.h2_squared:>16.6g}{off:>14}")
        click.echo(f"± is one standard error, from {runs:,} independent runs.")
    for note in advice(result):
        log.warning("%s", note)
    if figure is not None:
        save_figure(lambda: _draw(simulations), figure)
    return exit_code(result)


def _draw(simulations: dict[str, dynamics.Simulation]) -> list[Axes]:
    from ..figures.canvas import panels  # loads matplotlib

    axes = panels(None, len(simulations), 1, (8, 6), sharex=True, sharey=True)
    for ax, (name, simulation) in zip(axes, simulations.items(), strict=True):
        plot(simulation, ax=ax)
        ax.set_title(f"{name.capitalize()} weights", loc="left")
        ax.label_outer()
    return axes
