"""Formats that h2swarm does not read, and whose lines could pass for those of an edge list."""

import re
from collections.abc import Sequence
from typing import NoReturn, TypeAlias

from ...errors import InputError
from .decimals import is_number, is_whole
from .table import HEAD_ROWS, Table

Rows: TypeAlias = Sequence[Sequence[str]]

_EXPORT = "Export it as GraphML, or as a CSV with source, target and weight"
_ONE_PER_EDGE = "Write a line 'source target' for each of a node's neighbours"
_WAYS_OUT = {
    "a SIF file": "Take out its second column, with one target to a line, or export GraphML",
    "a METIS file": (
        "Leave out its first line. Line i of the rest has the neighbours of node i, counted from "
        "1: write a line 'i neighbour' for each, with the weight if there is one"
    ),
    "a DIMACS file": "Keep only the lines of edges, without the letter in front",
    "an adjacency list": f"{_ONE_PER_EDGE}, as networkx's write_edgelist does",
    "a list of each node's neighbours": _ONE_PER_EDGE,
    "a TGF file": "Keep only the lines below the #",
    "a list with a sign between the ends": "Take out the signs, which leaves two names to a line",
    "one triangle of a matrix": "Fill in the other triangle",
    "a table of zeros and ones": "If it is a matrix, save the square adjacency matrix instead",
}
# Each of these begins a line that no edge list has.
_MARKS = {
    "a DIMACS file": r"p\s+(?:edges?|col|sp|max|min|asn|tw|td|cep|ds|ocr)\s+\d+\s+\d+",
    "a UCINET DL file": r"dl(?:[\s,]+n[rcm]?\s*=|[\s,]+n\s+\d+\s*$|\s*$)",
    "a NetDraw VNA file": r"\*(?:node|tie) (?:data|properties)",
    "a GUESS GDF file": r"(?:node|edge)def>",
    "a LEDA file": r"LEDA\.GRAPH",
    "a Tulip file": r"\(tlp\s",
    "a graph6 or sparse6 file": r">>(?:graph|sparse|digraph)6<<",
    "a Ligra file": r"(?:Weighted)?AdjacencyGraph\s*$",
    "a SteinLib file": r"33D32945|SECTION Graph\s*$",
    "a TSPLIB file": r"(?:NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION",
    "a TNTP file": r"<NUMBER OF (?:NODES|LINKS)>",
    "an EPANET file": r"\[(?:JUNCTIONS|PIPES)\]",
    "a SPICE netlist": r"\.(?:end|op|tran|subckt)\b",
    "a drawing by networkx": r"(?:\+--|[╙╟]──) ",
    "a Mermaid diagram": r"(?:graph|flowchart) (?:TD|TB|BT|LR|RL);?\s*$",
    "an adjacency list": r"# GMT \w{3} \w{3} [ \d]\d \d\d:",  # networkx's header
}
_MARKED = {name: re.compile(rf"^[ \t]*(?:{mark})", re.I | re.M) for name, mark in _MARKS.items()}
_EXTENSIONS = {
    ".sif": "a SIF file",
    ".metis": "a METIS file",
    ".dimacs": "a DIMACS file",
    ".adjlist": "an adjacency list",
    ".tgf": "a TGF file",
    ".lgl": "an LGL file",
    ".hgr": "an hMETIS hypergraph",
    ".g6": "a graph6 or sparse6 file",
    ".s6": "a graph6 or sparse6 file",
}
_SIGN = re.compile(r"<?[-=–—]{1,3}>?|[→↔]")
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "interacts with"}


def refuse_marked(start: str, suffix: str) -> None:
    """Refuse a file whose extension or whose keywords are another format's."""
    marked = (name for name, mark in _MARKED.items() if mark.search(start))
    if name := next(marked, None) or _EXTENSIONS.get(suffix):
        _refuse(f"It is {name}", name)


def refuse_shaped(table: Table) -> None:
    """Refuse a table without a header whose rows fit another format better than they fit edges."""
    rows = [cells for _, cells in table.head]
    if len(rows) < 2:
        return
    complete = len(rows) < HEAD_ROWS
    shapes = {
        "a METIS file": _is_metis(table, rows, complete),
        "a DIMACS file": all(r[0] == "e" and len(r) > 2 and is_whole(r[1]) for r in rows[-3:]),
        "a TGF file": _is_tgf(table),
        "an LGL file": _is_lgl(table),
        "a list with a sign between the ends": all(
            len(row) > 2 and _SIGN.fullmatch(row[1]) for row in rows[1:]
        ),
        "a SIF file": _is_sif(rows),
        "one triangle of a matrix": _is_triangle(rows),
        "a table of zeros and ones": _is_zeros_and_ones(rows),
        "an adjacency list": _is_adjacency_list(rows, complete),
    }
    for name in (name for name, fits in shapes.items() if fits):
        _refuse(f"It looks like {name}", name)
    if complete:
        refuse_neighbour_lists(rows)


def refuse_neighbour_lists(rows: Rows) -> None:
    """Refuse rows of which number i has the neighbours of node i, counted from 0 or from 1."""
    if len(rows) > 3 and any(
        _is_mutual({str(i): row for i, row in enumerate(rows, first)}, True) for first in (0, 1)
    ):
        name = "a list of each node's neighbours"
        _refuse(f"It looks like {name}", name)


def _refuse(finding: str, name: str) -> NoReturn:
    raise InputError(
        f"{finding}, which h2swarm does not read. {_WAYS_OUT.get(name, _EXPORT)}. "
        "If each line is an edge after all, give --format edges."
    )


def _is_mutual(neighbours: dict[str, Sequence[str]], complete: bool) -> bool:
    """Whether each node is named by those that it names, as far as their rows are here."""
    named = {(a, b) for a, row in neighbours.items() for b in row}
    seen = [(a, b) for a, b in named if complete or b in neighbours]
    return bool(seen) and all(a != b and (b, a) in named for a, b in seen)


def _is_metis(table: Table, rows: Rows, complete: bool) -> bool:
    """`nodes edges [format [weights of a node]]`, and then a line for each node."""
    first, *rest = rows
    if not (2 <= len(first) <= 4 and all(map(is_whole, first))):
        return False
    code = (first[2] if len(first) > 2 else "").zfill(3)
    if set(code) - set("01") or int(first[0]) < len(rest):
        return False
    skipped = int(code[-3]) + int(code[-2]) * int(first[3] if len(first) > 3 else 1)
    lists = [row[skipped :: 1 + int(code[-1])] for row in rest]
    if complete and sum(map(len, lists)) != 2 * int(first[1]):
        return False
    if not complete and not 0 <= table.text.count("\n") - int(first[0]) <= HEAD_ROWS:
        return False
    # Lines of two cells each may be edges below their counts. Others cannot be.
    uneven = len({len(row) for row in rest} - {2, 3}) > 0
    return uneven or _is_mutual({str(i): row for i, row in enumerate(lists, 1)}, complete)


def _is_tgf(table: Table) -> bool:
    """Nodes with their labels, a lone `#`, and edges between those nodes."""
    for mark in [offset for offset, text in table.comments.items() if text == "#"][:1]:
        above = [cells[0] for offset, cells in table.head if offset < mark]
        ends = {end for offset, cells in table.head if offset > mark for end in cells[:2]}
        labels = {cell for offset, cells in table.head if offset < mark for cell in cells[1:2]}
        own = all(cells[1:2] in ([], cells[:1]) for offset, cells in table.head if offset < mark)
        listed = bool(ends) and len(set(above)) == len(above) and ends <= set(above)
        return listed and (own or labels.isdisjoint(above))
    return False


def _is_lgl(table: Table) -> bool:
    """`# node`, and below it a line for each neighbour, with at most a weight."""
    hubs = {text[2:] for text in table.comments.values() if re.fullmatch(r"# \S+", text)}
    rows = [cells for _, cells in table.head]
    return (
        table.text.lstrip().startswith("# ")
        and len(hubs) == len(table.comments) > 1
        and all(len(row) == 1 or (len(row) == 2 and is_number(row[1])) for row in rows)
        and any(row[0] in hubs for row in rows)
        and not any(row[1] in hubs for row in rows if len(row) == 2 and not is_whole(row[1]))
    )


def _is_sif(rows: Rows) -> bool:
    """`source interaction target…`: a few words in the middle, and nodes on both sides."""
    rows = [row for row in rows if len(row) > 1]
    if not rows or min(map(len, rows)) < 3:
        return False
    sources, kinds = {row[0] for row in rows}, {row[1] for row in rows}
    targets = {cell for row in rows for cell in row[2:]}
    if len(kinds) > 4 or any(map(is_number, kinds)) or kinds & (sources | targets):
        return False
    if not all(map(is_whole, sources)) and any(map(is_number, targets)):
        return False
    whole = all(is_whole(cell) or not is_number(cell) for cell in targets)
    return whole and (kinds <= _INTERACTIONS or bool(sources & targets and len(kinds) < len(rows)))


def _is_triangle(rows: Rows) -> bool:
    widths = [len(row) for row in rows]
    steps = sorted(widths) == list(range(1, len(rows) + 1))
    in_order = widths in (sorted(widths), sorted(widths, reverse=True))
    numbers = all(is_number(cell) for row in rows for cell in row[:3])
    hollow = len({row[-1] for row in rows}) == 1 or len({row[0] for row in rows}) == 1
    return (
        len(rows) > 2
        and steps
        and in_order
        and numbers
        and (hollow or not _is_adjacency_list(rows, True))
    )


def _is_zeros_and_ones(rows: Rows) -> bool:
    """An incidence or two-mode matrix, which as edges would be two nodes with loops."""
    cells = {cell for row in rows for cell in row}
    if len(cells) > 3 or not all(re.fullmatch(r"-?[01](?:\.0+(?:e\+00)?)?", c) for c in cells):
        return False
    return any(len(row) > 1 and row[0] == row[1] for row in rows)


def _is_adjacency_list(rows: Rows, complete: bool) -> bool:
    """A line for each node: its name, and then its neighbours."""
    if any(len(row) > 1 and row[1].startswith("{") for row in rows):
        return True  # networkx's multiline form
    if all(row[0].endswith(":") for row in rows):
        return True
    neighbours = {row[0]: row[1:] for row in rows}
    widths = set(map(len, rows))
    if len(neighbours) < len(rows) or max(widths) < 3:
        return len(rows[-1]) == 1 and complete and _lists_only(neighbours, rows)
    if _is_mutual(neighbours, complete):
        return True
    uneven = len(widths) > 1 and (max(widths) > 3 or 1 in widths)
    return uneven and (_lists_only(neighbours, rows) or (not complete and len(widths) > 3))


def _lists_only(neighbours: dict[str, Sequence[str]], rows: Rows) -> bool:
    """Whether each node has one line, and each neighbour is such a node."""
    return len(neighbours) == len(rows) and all(
        cell in neighbours and cell != row[0] for row in rows for cell in row[1:]
    )
