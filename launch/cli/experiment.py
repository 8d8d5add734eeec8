"""`h2swarm experiment` and `h2swarm rerun`."""

import logging
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import counted
from ...core.network.model import Network
from ...runtime.faults.reading import read_plan
from ...runtime.options import SwarmOptions
from ...runtime.simulation.study import Study, parse_factors, read_study
from ...runtime.simulation.table import Row, csv_lines
from ..experiment import Conduct, record_path
from . import logs
from .files import network_argument
from .interrupts import run_interruptibly
from .settings import settings_options
from .swarm_options import PATH, layout_options, stacked

log = logging.getLogger(__name__)

_conduct_options = stacked(
    click.option(
        "--jobs",
        type=click.IntRange(0),
        metavar="N",
        default=1,
        show_default=True,
        help="Simulate N runs at a time. 0: one for each core.",
    ),
    click.option(
        "--ray-address", metavar="HOST:PORT", help="The cluster's head, if not Ray's `auto`."
    ),
    click.option(
        "--out",
        type=PATH,
        metavar="CSV",
        help="Write the rows there, and a record beside them. If interrupted, it resumes.",
    ),
    click.option(
        "--series", type=PATH, metavar="DIR", help="Save each run's objective over time there."
    ),
)


@click.command()
@network_argument
@click.option("--faults", type=PATH, metavar="PLAN", help="The TOML plan to run, or a K7 trace.")
@click.option(
    "--seeds",
    type=click.IntRange(1, 1_000_000),
    metavar="N",
    default=Study.seeds,
    show_default=True,
    help="Run N seeds for each combination, counting up from the plan's.",
)
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    help="KIND.KEY, NUMBER.KEY, method, rule, penalty, period, pace, on-loss or heartbeat-timeout; "
    "then a,b,c or FIRST:LAST:COUNT. Repeat it to run every combination.",
)
@click.option(
    "--duration", type=float, metavar="SECONDS", help="Let each run last so long, converged or not."
)
@click.option(
    "--pace", type=float, metavar="SECONDS", help="Let at least this pass between two rounds."
)
@click.option(
    "--backend",
    type=click.Choice(["virtual", "processes", "ray"]),
    default="virtual",
    show_default=True,
    help="The simulator, real processes on this machine, or the simulator on a Ray cluster.",
)
@settings_options
@layout_options(launches=True)
@_conduct_options
def experiment(
    network: Network,
    faults: Path | None,
    seeds: int,
    vary: tuple[str, ...],
    duration: float | None,
    pace: float | None,
    backend: str,
    settings: OptimizerSettings,
    options: SwarmOptions,
    **others: Any,
) -> int:
    """Run a fault plan over seeds and values, check each run, and write a CSV row for it.

    The exit code is 1 if any run fails the checker.

    \b
    Examples:
      h2swarm experiment ladder.json --faults lossy.toml --vary loss.rate=0:0.3:4 --out runs.csv
      h2swarm experiment ladder.json --vary method=sweep,gossip --vary penalty=0.1,1 --jobs 0
      h2swarm experiment ladder.json --faults kill.toml --seeds 3 --backend processes
    """
    study = Study(
        network=network,
        settings=settings,
        options=replace(options, pace=pace or 0.0),
        plan=Study.plan if faults is None else read_plan(faults),
        factors=parse_factors(vary),
        seeds=seeds,
        duration=duration,
        backend="virtual" if backend == "ray" else backend,
    )
    return _carry_out(study, on_ray=backend == "ray", **others)


@click.command()
@click.argument("record", type=PATH)
@_conduct_options
def rerun(record: Path, **others: Any) -> int:
    """Run an experiment again, from the record that was saved beside its table.

    \b
    Examples:
      h2swarm rerun runs.experiment.json --out again.csv
      h2swarm rerun runs.csv --ray-address auto
    """
    study = read_study(record_path(record) if record.suffix.lower() == ".csv" else record)
    return _carry_out(study, on_ray=others["ray_address"] is not None, **others)


def _carry_out(study: Study, out: Path | None, series: Path | None, **where: Any) -> int:
    conduct, live = Conduct(study, out, series), logs.is_live()
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("Runs", total=len(conduct.trials), completed=len(conduct.rows))

    def show(row: Row) -> None:
        bar.advance(task)
        if row.problems or not live:
            levels = (
                f"{k} = {x if isinstance(x, str) else f'{x:g}'}" for k, x in row.factors.items()
            )
            which = ", ".join([*levels, f"seed {row.seed}"])
            outcome = f"{row.verdict} after {row.time:.3g} s. {row.problems}".rstrip()
            log.info("Run %d of %d, %s: %s", row.run, len(conduct.trials), which, outcome)

    try:
        with bar if live else nullcontext():
            conduct.run(on_row=show, run_async=run_interruptibly, **where)
    except KeyboardInterrupt:
        if out is not None and conduct.rows:
            done = counted(len(conduct.rows), "run")
            log.info("Interrupted after %s. The same command resumes.", done)
        raise
    finally:
        if out is None and conduct.rows:
            click.echo("".join(csv_lines(conduct.rows)), nl=False)
    verdicts = Counter(row.verdict for row in conduct.rows)
    tally = ", ".join(f"{number} {verdict}" for verdict, number in verdicts.most_common())
    log.info("%s: %s.", counted(len(conduct.rows), "run"), tally)
    return int("fail" in verdicts)
