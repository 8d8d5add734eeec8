"""`h2swarm experiment`."""

import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
from rich.console import Console
from rich.progress import track

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import counted
from ...core.network.formats.atomic import check_replaceable, replacing
from ...core.network.model import Network
from ...runtime.faults.reading import read_plan
from ...runtime.options import SwarmOptions
from ...runtime.simulation.table import Row, csv_lines
from ..experiment import Trial, trials
from . import logs
from .files import network_argument
from .interrupts import run_interruptibly
from .settings import settings_options
from .swarm_options import PATH, layout_options

log = logging.getLogger(__name__)


@click.command()
@network_argument
@click.option("--faults", type=PATH, metavar="PLAN", required=True, help="The TOML plan to run.")
@click.option(
    "--seeds",
    type=click.IntRange(1, 1_000_000),
    metavar="N",
    default=5,
    show_default=True,
    help="Run N seeds for each value, counting up from the plan's.",
)
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    help="KIND.KEY, NUMBER.KEY or heartbeat-timeout; then a,b,c or FIRST:LAST:COUNT.",
)
@click.option(
    "--backend",
    type=click.Choice(["virtual", "processes"]),
    default="virtual",
    show_default=True,
    help="The simulator, or real processes on this machine.",
)
@settings_options
@layout_options(launches=True)
@click.option(
    "--out", type=PATH, metavar="CSV", help="Write the rows there, not to standard output."
)
def experiment(
    network: Network,
    faults: Path,
    seeds: int,
    vary: str | None,
    backend: str,
    settings: OptimizerSettings,
    options: SwarmOptions,
    out: Path | None,
) -> int:
    """Run a fault plan over seeds and values, check each run, and write a CSV row for it.

    The exit code is 1 if any run fails the checker.

    \b
    Examples:
      h2swarm experiment ladder.json --faults lossy.toml --vary drop.rate=0:0.4:5 --out runs.csv
      h2swarm experiment ladder.json --faults kill.toml --seeds 3 --backend processes
    """
    if out is not None:
        check_replaceable(out)
    planned = trials(network, settings, options, read_plan(faults), seeds, vary)
    rows: list[Row] = []
    try:
        for row in _run(planned, backend):
            rows.append(row)  # one by one, so that an interrupt keeps the rows so far
    finally:
        if rows and out is None:
            click.echo("".join(csv_lines(rows)), nl=False)
        elif rows and out is not None:
            with replacing(out) as file:
                file.write("".join(csv_lines(rows)).encode())
    verdicts = Counter(row.verdict for row in rows)
    tally = ", ".join(f"{number} {verdict}" for verdict, number in verdicts.most_common())
    log.info("%s: %s.", counted(len(rows), "run"), tally)
    return int("fail" in verdicts)


def _run(planned: list[Trial], backend: str) -> Iterator[Row]:
    live = logs.is_live()
    shown = (
        track(planned, "Runs", console=Console(stderr=True), transient=True) if live else planned
    )
    for number, trial in enumerate(shown, 1):
        row = trial.simulate() if backend == "virtual" else run_interruptibly(trial.run())
        if row.problems or not live:
            value = f"{row.parameter} = {row.value:g}, " if row.value is not None else ""
            outcome = f"{row.verdict} after {row.time:.3g} s. {row.problems}".rstrip()
            log.info("Run %d of %d, %sseed %d: %s", number, len(planned), value, row.seed, outcome)
        yield row
