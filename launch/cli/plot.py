"""`h2swarm plot`: a figure from a journal, a result, a network or an experiment."""

from pathlib import Path

import click

from ...core.errors import InputError
from ..figures import plot as figures
from ..figures.sources import load
from .figure_file import figure_option, save_figure
from .files import names_callback


@click.command()
@click.argument("source", type=click.Path(readable=False))
@click.argument("more", nargs=-1, type=click.Path(readable=False))
@figure_option("--out", what="the figure", required=True)
@click.option(
    "--kind",
    type=click.Choice(["convergence", "network", "tree", "recovery", "overview", "chart"]),
    help="[default: convergence, network, recovery or overview, by the source]",
)
@click.option("--from", "input", metavar="INPUT", help="Whose tree to draw.  [default: the first]")
@click.option(
    "--inputs",
    metavar="A,B",
    multiple=True,
    callback=names_callback,
    help="For a network file: its inputs.",
)
@click.option(
    "--leaders",
    metavar="A,B",
    multiple=True,
    callback=names_callback,
    help="For a network file: its leaders.",
)
@click.option("--x", metavar="FACTOR", help="For experiments: the factor along the axis.")
@click.option("--y", metavar="COLUMN", multiple=True, help="For experiments: one for each panel.")
def plot(
    source: str,
    more: tuple[str, ...],
    x: str | None,
    y: tuple[str, ...],
    out: Path,
    kind: str | None,
    input: str | None,
    inputs: list[str] | None,
    leaders: list[str] | None,
) -> None:
    """Draw a figure. Needs the extra `plot`.

    SOURCE is a result, design or ranking saved from --json, the folder of a run's --state, a
    network file, or an experiment's CSV, which MORE of them may follow.

    \b
    Examples:
      h2swarm plot result.json --out convergence.pdf
      h2swarm plot result.json --kind network --out weights.png
      h2swarm plot ladder.json --kind tree --from 1 --out tree.svg
      h2swarm plot runs.csv --out recovery.pdf
      h2swarm plot real.csv simulated.csv --x loss.rate --y time_to_1pct --out both.pdf
    """
    subject = load(source, inputs=inputs, leaders=leaders)
    if more and not isinstance(subject, list):
        raise InputError(f"Only experiments' tables can be overlaid, and {source} is not one.")
    shown = [source, *more] if more else subject
    save_figure(lambda: figures.plot(shown, kind, input=input, x=x, y=y), out)
