"""`h2swarm design` and `h2swarm rank`: where to listen, what to link and what to protect."""

import json
import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...core.design import ranking
from ...core.design.choosing import choose
from ...core.design.result_files import design_to_json, ranking_to_json
from ...core.design.results import Action, Design, Ranking
from ...core.design.start import Start
from ...core.errors import InputError, counted, printable
from ...core.network.formats.contents import Contents, Options
from ...core.network.formats.reading import read_as_given
from ...core.network.formats.writing import check_writable, write
from ...core.network.model import Network
from . import logs
from .files import contents_argument, names_callback, network_argument, out_option
from .settings import json_option

log = logging.getLogger(__name__)

_link_weight_option = click.option(
    "--link-weight",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    metavar="W",
    help="Of each new link.",
    show_default=True,
)


@click.group()
def design() -> None:
    """Choose inputs or edges to add, or edges to remove.

    \b
    Examples:
      h2swarm design add-inputs grid.csv --count 5 --noise all --out led.json
      h2swarm design add-edges led.json --count 3 --json > design.json
      h2swarm design remove-edges led.json --count 10
    """


def _action(function: Callable[..., None]) -> click.Command:
    """Make a command of `design`, with the options that all of them have."""
    for decorate in (
        out_option,
        json_option,
        click.option("--greedy", is_flag=True, help="Choose greedily, with no swaps and no proof."),
        click.option("--count", type=int, required=True, metavar="K", help="How many to choose."),
        contents_argument,
    ):
        function = decorate(function)
    command = design.command()(function)
    command.params.append(logs.format_option())
    return command


def _pairs_options(function: Callable[..., None]) -> Callable[..., None]:
    function = click.option(
        "--pair", nargs=2, multiple=True, metavar="A B", help="A candidate. Repeat it for more."
    )(function)
    return click.option(
        "--candidates",
        type=click.Path(readable=False),
        metavar="FILE",
        help="A network file whose edges are the candidates.",
    )(function)


@_action
@click.option(
    "--candidates",
    metavar="A,B",
    multiple=True,
    callback=names_callback,
    help="The followers to choose from.  [default: all that are no inputs]",
)
@_link_weight_option
def add_inputs(**options: Any) -> None:
    """Choose the followers that should hear a leader.

    FILE needs no leader yet, and --inputs '' clears the inputs that it has.

    \b
    Examples:
      h2swarm design add-inputs case118.m --count 5 --noise all --json > design.json
      h2swarm design add-inputs net.json --count 2 --candidates a,b,c,d --out better.json
    """
    _run("add-inputs", **options)


@_action
@_pairs_options
@click.option("--within", type=float, metavar="R", help="Take the pairs at most this far apart.")
@_link_weight_option
def add_edges(candidates: str | None, pair: Sequence[tuple[str, str]], **options: Any) -> None:
    """Choose the pairs of followers to link.

    By default every pair with no edge is a candidate, in a network of up to 500 followers.

    \b
    Examples:
      h2swarm design add-edges net.json --count 3 --out better.json
      h2swarm design add-edges drones.json --count 10 --within 2.5
      h2swarm design add-edges net.json --count 1 --pair a d --pair b e
    """
    _run("add-edges", candidates=_pairs(candidates, pair, options["link_weight"]), **options)


@_action
@_pairs_options
def remove_edges(candidates: str | None, pair: Sequence[tuple[str, str]], **options: Any) -> None:
    """Choose the edges that are missed least. No follower is cut off.

    \b
    Examples:
      h2swarm design remove-edges net.json --count 10 --out sparse.json
    """
    _run("remove-edges", candidates=_pairs(candidates, pair), **options)


def _pairs(
    path: str | None, given: Sequence[tuple[str, str]], weight: float = 1.0
) -> list[tuple[str, str]] | None:
    if path is None:
        return list(given) or None
    graph = read_as_given(path, Options(default_weight=weight)).graph
    if (graph.weights != weight).any():
        log.warning("Ignored the weights in %s, which only lists the candidates.", path)
    return [*given, *((graph.names[a], graph.names[b]) for a, b in graph.ends.tolist())]


def _run(
    action: Action,
    *,
    contents: Contents,
    drop_unreachable: bool,
    as_json: bool,
    out: Path | None,
    **options: Any,
) -> None:
    start = Start.of_contents(contents, drop_unreachable)
    if out is not None:
        check_writable(out, start.network)
        if action == "add-inputs" and out.suffix.lower() == ".csv":
            raise InputError(f"{out} would hold no inputs, only edges. Write .json or .graphml.")
    found = choose(start, action, **options)
    try:
        if out is not None:
            write(found.network, out)
    finally:  # a file that cannot be written must not cost the result
        if as_json:
            click.echo(json.dumps(design_to_json(found)))
        else:
            _show_design(found)


def _show_design(found: Design) -> None:
    heading = {"add-inputs": "new input", "add-edges": "new edge", "remove-edges": "removed edge"}
    table = _table("", heading[found.action], numbers=["H2²", "change"])
    before = found.h2_squared_before
    table.add_row("0", "", f"{before:.8g}" if before < math.inf else "no leader")
    for count, (choice, after) in enumerate(zip(found.chosen, found.steps, strict=True), 1):
        name = choice if isinstance(choice, str) else " - ".join(choice)
        change = _percent(after / before - 1) if before < math.inf else ""
        table.add_row(str(count), Text(printable(name)), f"{after:.8g}", change)
        before = after

    console = _console()
    console.print(table)
    rival = f"choice of {len(found.chosen):,} among {counted(found.candidates, 'candidate')}"
    if found.best:
        console.print(f"This is the best: no other {rival} gives a lower H2².", style="bold green")
    elif bound := found.lower_bound:
        console.print(
            f"No {rival} can go below H2² = {bound:.6g}, so this one is at most "
            f"{100 * (found.h2_squared / bound - 1):.3g}% above the best."
        )
    else:
        console.print(f"Another {rival} may be better: not all were tried.")


@click.command()
@network_argument
@click.option(
    "--followers/--no-followers",
    default=None,
    help="Rank the followers too.  [default: if that takes seconds]",
)
@click.option(
    "--top",
    type=click.IntRange(1),
    default=10,
    show_default=True,
    metavar="N",
    help="How many of each kind to list. --json has all.",
)
@json_option
def rank(network: Network, followers: bool | None, top: int, as_json: bool) -> None:
    """Rank edges, leader links and followers by what their loss does to H2².

    \b
    Examples:
      h2swarm rank net.json
      h2swarm rank case118.m --leaders 69 --noise all --json > ranking.json
    """
    found = ranking.rank(network, followers=followers)
    if as_json:
        click.echo(json.dumps(ranking_to_json(found)))
    else:
        _show_ranking(found, top)


def _show_ranking(found: Ranking, top: int) -> None:
    console = _console()
    console.print(f"H2² = {found.h2_squared:.8g} with nothing lost.")
    kinds = {
        "edge": [(f"{a} - {b}", rise) for a, b, rise in found.edges],
        "leader link": [(f"{a} - {b or 'leaders'}", rise) for a, b, rise in found.leader_links],
        "follower": found.followers or [],
    }
    for kind, losses in kinds.items():
        table = _table(f"lost {kind}", numbers=["rise in H2²", "change"])
        # Each has rows of its own, or the bridges of a large network would take them all.
        cutting = [name for name, rise in losses if rise is None]
        rises = [(name, rise) for name, rise in losses if rise is not None]
        for name in cutting[:top]:
            table.add_row(Text(printable(name)), "cuts followers off")
        if len(cutting) > top:
            table.add_row(f"and {len(cutting) - top:,} more", "cut followers off")
        for name, rise in rises[:top]:
            table.add_row(Text(printable(name)), f"{rise:.6g}", _percent(rise / found.h2_squared))
        if len(rises) > top:
            table.add_row(f"and {len(rises) - top:,} more", f"at most {rises[top][1]:.6g}")
        if losses:
            console.print(table)
    if found.followers is None:
        console.print("--followers ranks the followers too, at the cost of one H2 norm each.")


def _console() -> Console:
    return Console(highlight=False, markup=False, soft_wrap=True)


def _table(*names: str, numbers: Sequence[str]) -> Table:
    table = Table(*names, box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in numbers:
        table.add_column(heading, justify="right")
    return table


def _percent(fraction: float) -> str:
    return f"{round(100 * fraction, 2) + 0.0:+,.2f}%"  # adding 0.0 turns -0.0 into 0.0
