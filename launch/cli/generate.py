"""`h2swarm generate`: a seeded network, as a file or on standard output."""

from pathlib import Path

import click

from ...core.network import generators
from ...core.network.formats.writing import json_lines, write
from .files import out_option


@click.command()
@click.argument("kind", type=click.Choice(list(generators.KINDS)), metavar="KIND")
@click.argument("size", type=int)
@click.option("--inputs", default=2, show_default=True, help="How many followers hear a leader.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same network.")
@click.option(
    "--spread",
    default=1.0,
    show_default=True,
    metavar="S",
    help="Draw the weights log-uniformly between 1/S and S.",
)
@click.option(
    "--noise",
    type=click.Choice(["inputs", "all"]),
    default="inputs",
    show_default=True,
    help="The followers that noise shakes.",
)
@out_option
def generate(
    kind: str, size: int, inputs: int, seed: int, spread: float, noise: str, out: Path | None
) -> None:
    """Make a network of SIZE followers. Without --out, print it as JSON.

    KIND is series-parallel, path, ladder, fan, ring, tree, grid or geometric. The paper's tree
    method takes series-parallel and path with two or more inputs, and ladder, fan and ring with
    exactly two. The sweep takes them all.

    \b
    Examples:
      h2swarm generate ladder 20 --out ladder.json
      h2swarm generate series-parallel 128 --inputs 32 --seed 7 --out random.json
      h2swarm generate grid 100 --noise all --spread 10 --out grid.graphml
    """
    network = generators.generate(kind, size, inputs=inputs, seed=seed, spread=spread, noise=noise)
    if out is None:
        click.echo("".join(json_lines(network)), nl=False)
    else:
        write(network, out)
