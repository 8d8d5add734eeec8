"""Tables with one edge to a row."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import InputError, counted, listing, logger
from ..model import Graph
from .cells import name_in
from .contents import Contents, Options
from .decimals import is_number
from .draft import Draft
from .limits import Limit
from .table import Table, column_key, filled

log = logger(__name__)

_OF_NODE = "(?:node|n|bus|vertex)?(?:id|name)?"
_SOURCE = re.compile(f"(?:source|src|from|origin){_OF_NODE}|fbus")
_TARGET = re.compile(f"(?:target|tgt|trg|to|dst|dest|destination){_OF_NODE}|tbus")
# These may just as well be the names of two nodes.
_OTHER_ENDS = (("node1", "node2"), ("endnodes1", "endnodes2"), ("u", "v"), ("i", "j"))
# networkx's `write_edgelist` ends each row with a Python dictionary.
_ATTRIBUTE = re.compile(r"""[{,] ?'([^']*)': ?(?:np\.\w+\()?('[^']*'|[^,)}]*)""")
_DECLARED_EDGES = re.compile(r"# Nodes: \d+\s+Edges: (\d{1,18})\b")


@dataclass(frozen=True)
class _Columns:
    names: Sequence[str]
    source: int
    target: int
    first_row: int
    named: bool


def has_edge_header(table: Table) -> bool:
    return table.find_header(lambda place, cells: _is_header(table, place, cells)) is not None


def read_edge_list(table: Table, options: Options) -> Contents:
    draft = Draft(options)
    if any(len(row) > 2 and row[2].startswith(("{'", "{}")) for _, row in table.head):
        _read_dictionaries(table, draft)
    else:
        _read_columns(table, _columns(table, options), draft)
    contents = draft.contents(likely_decimal=table.likely_decimal)
    _check_comments(table, draft, len(contents.graph.weights))
    graph = contents.graph
    _note_lookalikes(graph.names)
    names = [name_in(name) for name in graph.names]
    if len(set(names)) < len(names):  # both -1 and '-1 occur, so the apostrophes are not ours
        return contents
    return replace(contents, graph=Graph(names, graph.ends, graph.weights))


def _columns(table: Table, options: Options) -> _Columns:
    if header := table.find_header(lambda place, cells: _is_header(table, place, cells)):
        names, first_row = header
        table.note_title(first_row - 1)
        source, target = _named_ends(names) or (0, 1)
        return _Columns(names, source, target, first_row, named=True)

    top = table.title_rows()
    table.note_title(top)
    rows = [_without_remark(table, cells, 2) for _, cells in table.head[top:]]
    width = max(map(len, rows), default=2)
    if width == 2 and rows and "weight" in map(column_key, rows[0]) and not table.recurs(top):
        raise InputError(f"Its columns are {listing(rows[0])}. It needs a source and a target.")
    if width <= 3 and _is_unknown_header(rows):
        wanted = (options.weight or "weight").casefold()
        source, target, *_ = sorted(range(width), key=lambda c: rows[0][c].casefold() == wanted)
        ends = listing([rows[0][source], rows[0][target]])
        log.warning("Took the first row for a header, and the columns %s for the ends.", ends)
        return _Columns(rows[0], source, target, top + 1, named=True)
    if width > 3 and options.weight is None:
        raise InputError(
            f"It has {width} columns, but no header that names source and target, and it is no "
            "square matrix. If it is not truncated, add the header, or give the number of the "
            "weights' column, as in --weight 3. Positions need --radius."
        )
    names = [str(column + 1) for column in range(max(width, 3))]
    if options.weight is None:
        names[2] = "weight"
    return _Columns(names, 0, 1, top, named=False)


def _named_ends(cells: Sequence[str]) -> tuple[int, int] | None:
    keys = [column_key(cell) for cell in cells]
    # The shortest name wins: `source` over `source_name`.
    sources, targets = (
        sorted(filter(pattern.fullmatch, keys), key=len) for pattern in (_SOURCE, _TARGET)
    )
    for source, target in (*zip(sources, targets, strict=False), *_OTHER_ENDS):
        if source in keys and target in keys:
            return keys.index(source), keys.index(target)
    return None


def _is_header(table: Table, place: int, cells: list[str]) -> bool:
    ends = _named_ends(cells)
    if ends is None or filled(cells) > 2 or place < 0:
        return ends is not None
    if place <= table.title_rows() and _SOURCE.fullmatch(column_key(cells[ends[0]])):
        return True
    return not table.recurs(place)


def _is_unknown_header(rows: list[list[str]]) -> bool:
    """Whether the first row is all words that occur nowhere else, above a column of numbers."""
    if len(rows) < 2 or len(rows[0]) < max(2, *map(len, rows)) or not all(rows[0]):
        return False
    first, *rest = rows
    if any(map(is_number, first)) or any(cell in first for row in rest for cell in row):
        return False
    if len(first) == 2:
        return all(is_number(cell) for row in rest for cell in row)
    return any(is_number(cell) for row in rest for cell in row)


def _read_columns(table: Table, columns: _Columns, draft: Draft) -> None:
    names, source, target = columns.names, columns.source, columns.target
    weight, width = _weight_column(columns, draft.weight_name), len(names)
    for _, cells in table.head[columns.first_row :]:
        for c, (name, cell) in enumerate(zip(names, cells, strict=False)):
            if name and c not in (source, target, weight) and is_number(cell):
                draft.numeric[name] = None

    short_rows, offset, most = [], 0, Limit.EDGES.most
    for count, (offset, cells) in enumerate(table.rows(columns.first_row)):
        if len(cells) != width:
            cells = _without_remark(table, cells, max(source, target) + 1)
            if len(cells) > width:
                raise InputError(
                    f"Line {table.line(offset)} has {len(cells)} cells where {width} are expected. "
                    "Put quotes around a name or a number that contains the separator."
                )
            short_rows += [offset] * (len(cells) < width)
            cells += [""] * (width - len(cells))
        a, b = cells[source], cells[target]
        if not (a and b):
            raise InputError(
                f"Line {table.line(offset)} is no edge: it needs two names and has "
                f"{listing([a or b]) if a or b else 'none'}. If the file is not truncated, "
                "complete the line or start it with #."
            )
        if count >= most:
            raise Limit.EDGES.refusal()
        if width == 2 or cells != names:  # files that were joined repeat their header
            draft.add_edge(a, b, "" if weight is None else _without_hash(cells[weight]))

    cut = columns.named and short_rows == [offset] and len(table.head) > columns.first_row + 1
    if cut and table.text[-1] not in "\n,;\t" and draft.options.default_weight is None:
        raise InputError(
            f"It seems truncated: it stops in the middle of line {table.line(offset)}, and cells "
            "are missing there. If nothing is lost, end that line."
        )


def _weight_column(columns: _Columns, wanted: str) -> int | None:
    others = {
        c: name for c, name in enumerate(columns.names) if c not in (columns.source, columns.target)
    }
    for spelling in (str, column_key):
        found = [c for c, name in others.items() if name and spelling(name) == spelling(wanted)]
        if len(found) > 1:
            raise InputError(
                f"The columns {listing([others[c] for c in found])} could each be the weight. "
                "Give one a name of its own, and pick it with --weight."
            )
        if found:
            return found[0]
    return None


def _without_remark(table: Table, cells: list[str], start: int) -> list[str]:
    """Between spaces, a word after the names that begins with # begins a comment."""
    if table.separator is not None:
        return cells
    return cells[: next((c for c in range(start, len(cells)) if cells[c][:1] == "#"), None)]


def _without_hash(weight: str) -> str:
    """`1.5#note` is a number and a comment, but a spreadsheet's `#N/A` is no empty cell."""
    return weight.partition("#")[0].rstrip() or weight


def _read_dictionaries(table: Table, draft: Draft) -> None:
    for offset, cells in table.rows():
        dictionary = (table.separator or " ").join(cells[2:])
        if not (dictionary.startswith("{") and dictionary.endswith("}")):
            raise InputError(
                f"Line {table.line(offset)} is not two names and {{attributes}}. Either the file "
                "is truncated, or names have spaces: then write it with delimiter=';'."
            )
        pairs = _ATTRIBUTE.findall(dictionary)
        attributes = {name: value.strip("'") for name, value in pairs if value != "None"}
        draft.add_edge(cells[0], cells[1], draft.weight_in(attributes))


def _note_lookalikes(names: Sequence[str]) -> None:
    """In a typed list, names that differ in case or in a no-break space may be one node."""
    folded = unicodedata.normalize("NFKC", "\0".join(names)).casefold().split("\0")
    if len(set(folded)) == len(folded):
        return
    first: dict[str, str] = {}
    for name, key in zip(names, folded, strict=True):
        if first.setdefault(key, name) != name:
            log.warning("%a and %a look alike, and were read as two nodes.", first[key], name)
            return


def _check_comments(table: Table, draft: Draft, edges: int) -> None:
    """Comments may tell that edges were lost: by their count, or by being edges themselves."""
    width = len(table.head[-1][1]) if table.head else 0
    like_edges = []
    for offset, comment in table.comments.items():
        if (declared := _DECLARED_EDGES.match(comment)) and int(declared[1]) > edges:
            raise InputError(
                f"It is truncated: line {table.line(offset)} promises {declared[1]} edges, and "
                f"there are {edges}. If you removed some, remove that line too."
            )
        cells = table.split(comment)
        if len(cells) != width or not cells[0].lstrip("#%/")[:1].strip():
            continue
        if cells[0] in draft.index:
            raise InputError(
                f"Line {table.line(offset)} may be a comment or an edge from {cells[0]!r}. "
                "Put the name in double quotes, or remove the line."
            )
        if any(cell in draft.index for cell in cells):
            like_edges.append(offset)
    if like_edges:
        log.warning(
            "Skipped %s shaped like an edge, first on line %d. A name that starts with # or %% "
            "needs double quotes.",
            counted(len(like_edges), "comment"),
            table.line(like_edges[0]),
        )
