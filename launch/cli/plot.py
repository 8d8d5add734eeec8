"""`h2swarm plot`: a figure from a journal, a result, a network or an experiment."""

from pathlib import Path

import click

from ..figures import plot as figures
from ..figures.sources import load
from .figure_file import figure_option, save_figure
from .files import names_callback


@click.command()
@click.argument("source", type=click.Path(readable=False))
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
def plot(
    source: str,
    out: Path,
    kind: str | None,
    input: str | None,
    inputs: list[str] | None,
    leaders: list[str] | None,
) -> None:
    """Draw a figure. Needs the extra `plot`.

    SOURCE is a result, design or ranking saved from --json, the folder of a run's --state, a
    network file, or an experiment's CSV.

    \b
    Examples:
      h2swarm plot result.json --out convergence.pdf
      h2swarm plot result.json --kind network --out weights.png
      h2swarm plot ladder.json --kind tree --from 1 --out tree.svg
      h2swarm plot runs.csv --out recovery.pdf
    """
    subject = load(source, inputs=inputs, leaders=leaders)
    save_figure(lambda: figures.plot(subject, kind, input=input), out)
