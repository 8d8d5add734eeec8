"""What an edge list says about itself: how many edges it has, and whether they join two modes.

In a two-mode network, such as of authors and papers, each column may count its nodes from 1. The
same number is then two nodes.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, logger
from ..columns import column_key
from ..model import Graph
from .contents import Contents, Options
from .table import Table

log = logger(__name__)

# KONECT's files begin with their kind, and then with the counts of edges and of each side's nodes.
_KONECT = re.compile(r"%+\s*(bip|sym|asym)(?:\s+[a-z]+)?[\s,;]*", re.I)
_KONECT_COUNTS = re.compile(r"%+\s*(\d{1,18})(?:[\s,;]+\d+){0,2}[\s,;]*")
_SNAP = re.compile(r"# Nodes: \d+\s+Edges: (\d{1,18})\b")
_COUNT = re.compile(
    r"(?:(?:number|num|no|n)[ _.]*(?:of )?)?(nodes|vertices|edges|links)\s*[:=]?\s*(\d{1,18})\b"
    r"|(\d{1,18}) (nodes|vertices|edges|links)\b",
    re.I,
)
_TWO_MODE = re.compile(r"(?<!non-)(?<!not )\b(?:bipartite|(?:two|2)[- ]mode)\b", re.I)
_WHO = re.compile("(?:user|customer|actor|author|person|student|member|plant)s?(?:id)?")
_WHAT = re.compile(
    "(?:item|movie|film|product|book|song|paper|event|group|course|project|pollinator)s?(?:id)?"
)
_SECOND_MODE = "right-{}"


def as_declared(
    contents: Contents, table: Table, first_row: int, ends: Sequence[str], options: Options
) -> Contents:
    """Hold the edges to what stands above `first_row`. `ends` are their two columns' names."""
    remarks = dict(_remarks(table, first_row))
    kind = next((m[1].lower() for text in remarks.values() if (m := _KONECT.fullmatch(text))), None)
    edges = len(contents.graph.weights)
    for offset, text in (table.comments | remarks).items():
        promised = _promised(text, kind is not None) if offset in remarks else 0
        if snap := _SNAP.match(text):  # also further down, where files were joined
            promised = int(snap[1])
        elif promised == 2 * edges and kind is None:  # each edge counted from both its ends
            continue
        if promised > edges:
            raise InputError(
                f"It is truncated: the header on line {table.line(offset)} promises {promised} "
                f"edges, and there are {edges}. If you removed some, remove that line too."
            )
    if kind == "bip" or options.format == "two-mode":
        return replace(contents, graph=_sides_apart(contents.graph))
    keys = [column_key(name) for name in ends]
    hinted = any(map(_TWO_MODE.search, remarks.values())) or (
        any(map(_WHO.fullmatch, keys)) and any(map(_WHAT.fullmatch, keys))
    )
    if hinted and kind is None and options.format != "edges":
        for node in _on_both_sides(contents.graph)[:1]:
            raise InputError(
                f"Its header speaks of two kinds of node, and {contents.graph.names[node]!r} is in "
                "both columns. If the two sides number their nodes apart, give --format two-mode; "
                "if one name is one node, --format edges."
            )
    return replace(contents, listing="directed") if kind == "asym" else contents


def _remarks(table: Table, first_row: int) -> Iterator[tuple[int, str]]:
    """The comments and titles above the data, each with where it starts."""
    start = table.head[first_row][0] if first_row < len(table.head) else len(table.text)
    yield from ((offset, text) for offset, text in table.comments.items() if offset < start)
    yield from ((offset, " ".join(cells)) for offset, cells in table.head[:first_row])


def _promised(text: str, is_konect: bool) -> int:
    """The count of edges in a line that holds nothing but counts, or else 0."""
    if is_konect and (counts := _KONECT_COUNTS.fullmatch(text)):
        return int(counts[1])
    if len(text) > 200 or re.sub(r"(?i)\b(?:and|graph|with)\b|\W", "", _COUNT.sub("", text)):
        return 0
    found = {(m[1] or m[4]).lower(): int(m[2] or m[3]) for m in _COUNT.finditer(text)}
    return found.get("edges", found.get("links", 0))


def _on_both_sides(graph: Graph) -> list[int]:
    both: list[int] = np.intersect1d(*graph.ends.T).tolist()
    return both


def _sides_apart(graph: Graph) -> Graph:
    if not _on_both_sides(graph):
        return graph
    used, ends = np.unique(graph.ends + np.array([0, len(graph.names)]), return_inverse=True)
    names = [*graph.names, *map(_SECOND_MODE.format, graph.names)]
    names = [names[node] for node in used.tolist()]
    if len(set(names)) < len(names):
        raise InputError("Names in its first column begin with 'right-'. Rename those nodes.")
    log.warning(
        "The two sides number their nodes apart, so those of the second column are called %r "
        "and so on.",
        names[ends.ravel()[1]],
    )
    return Graph(names, ends.reshape(-1, 2), graph.weights)
