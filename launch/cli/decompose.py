"""`h2swarm decompose`: the tree of each input, as text or JSON."""

import json
from collections.abc import Iterator
from typing import Any

import click
from rich.cells import cell_len, set_cell_size

from ...core.circuit.tree.decomposition import Tree
from ...core.circuit.tree.method import Flow, flow
from ...core.errors import InputError, counted, printable
from ...core.network.model import Network
from .files import network_argument
from .settings import json_option

_MOST_LINES = 100


@click.command()
@network_argument
@click.option("--from", "source", metavar="INPUT", help="Only this input's tree.")
@click.option(
    "--depth",
    type=click.IntRange(min=0),
    help=f"Levels to draw under the root.  [default: what fits {_MOST_LINES} lines a tree]",
)
@json_option
def decompose(network: Network, source: str | None, depth: int | None, as_json: bool) -> None:
    """Show the decomposition tree of each input, or why there is none.

    Each line is a join or an edge, with its resistance, current and voltage when a unit current
    flows from the input to the leaders. A network that is not series-parallel exits with 2.

    \b
    Examples:
      h2swarm decompose ladder.json
      h2swarm decompose ladder.json --from 0 --depth 3
      h2swarm decompose ladder.json --json
    """
    if as_json and depth is not None:
        raise InputError("--depth shortens the drawing, and --json is always whole. Choose one.")
    flows = (flow(network, name) for name in (network.inputs if source is None else [source]))
    if as_json:
        click.echo(json.dumps({"trees": list(map(_to_json, flows))}))
    else:
        for place, solved in enumerate(flows):
            click.echo("\n" * (place > 0) + "\n".join(_text(solved, depth)))


def _to_json(solved: Flow) -> dict[str, Any]:
    tree = solved.tree
    return {
        "input": tree.input,
        "height": tree.height,
        "height_bounds": tree.height_bounds,
        "nodes": [
            {
                "kind": tree.kinds[node],
                "children": tree.children[node],
                "terminals": tree.terminal_names(node),
                "resistance": solved.resistances[node],
                "current": solved.currents[node],
                "voltage": solved.voltages[node],
            }
            for node in range(tree.root + 1)
        ],
        "node_voltages": solved.node_voltages,
    }


def _text(solved: Flow, depth: int | None) -> Iterator[str]:
    tree = solved.tree
    if depth is None:
        depth = tree.depth_within(_MOST_LINES)
    low, high = tree.height_bounds
    yield (
        f"Input {tree.input!r}: {counted(tree.leaves, 'edge')}, height {tree.height:,} "
        f"(Proposition 1: from {low:,} to {high:,})"
    )
    rows = list(_outline(tree, depth))
    width = max(cell_len(label) for _, label in rows)
    yield f"{'':{width}}{'resistance':>13}{'current':>13}{'voltage':>13}"
    for node, label in rows:
        figures = solved.resistances[node], solved.currents[node], solved.voltages[node]
        yield set_cell_size(label, width) + "".join(f"{figure:>13.5g}" for figure in figures)
    if depth < tree.height:
        yield f"Drawn to depth {depth}. --depth {tree.height} draws it all."


def _outline(tree: Tree, depth: int) -> Iterator[tuple[int, str]]:
    """Each tree node down to `depth`, with its branch of the drawing and its label."""
    counts = tree.leaf_counts()
    pending = [(tree.root, 0, "", "")]
    while pending:
        node, level, branch, indent = pending.pop()
        kind, (source, sink) = tree.kinds[node], tree.terminal_names(node)
        ends = printable(f"{source} → {'(leaders)' if sink is None else sink}")
        if kind == "leaf":
            yield node, f"{branch}edge {ends}"
        elif level == depth:
            yield node, f"{branch}{kind} {ends} … {counted(counts[node], 'edge')}"
        else:
            yield node, f"{branch}{kind} {ends}"
            first, second = tree.children[node]
            pending.append((second, level + 1, indent + "└ ", indent + "  "))
            pending.append((first, level + 1, indent + "├ ", indent + "│ "))
