"""Tables with one edge to a row."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError, counted, listing, logger
from ..columns import column_key, is_total
from ..model import Graph
from ..names import respelled
from .cells import name_in
from .contents import Contents, Options
from .decimals import is_number
from .declarations import as_declared
from .draft import Draft
from .edge_columns import Columns, find_columns
from .first_row import holds_counts
from .limits import Limit
from .table import Table

log = logger(__name__)

# networkx's `write_edgelist` ends each row with a Python dictionary.
_ATTRIBUTE = re.compile(r"""[{,] ?'([^']*)': ?(?:np\.\w+\()?('[^']*'|[^,)}]*)""")


def read_edge_list(table: Table, options: Options) -> Contents:
    draft = Draft(options)
    if any(len(row) > 2 and row[2].startswith(("{'", "{}")) for _, row in table.head):
        columns = Columns(["", ""], 0, 1, 0, named=False)
        _read_dictionaries(table, draft)
    else:
        columns = find_columns(table, options)
        _read_columns(table, columns, draft)
        top = table.title_rows()
        unsettled = not columns.named and columns.first_row == top and table.first_row is None
        if unsettled and holds_counts(table, top, draft):
            log.warning("Took the first row for the counts of nodes and edges.")
            draft, columns = Draft(options), replace(columns, first_row=top + 1)
            _read_columns(table, columns, draft)
    contents = draft.contents(likely_decimal=table.likely_decimal)
    _check_comments(table, draft)
    contents = replace(contents, graph=_named(contents.graph))
    ends = [columns.names[columns.source], columns.names[columns.target]]
    return as_declared(contents, table, columns.first_row, ends, options)


def _named(graph: Graph) -> Graph:
    """The graph with the names that its cells stand for."""
    if (digits := respelled(graph.names)) is not graph.names:
        old, new = next(
            pair for pair in zip(graph.names, digits, strict=True) if len(set(pair)) > 1
        )
        log.warning("Read names such as %r as whole numbers: %r.", old, new)
        graph = graph.renamed(digits)
    _note_lookalikes(graph.names)
    if "'" not in "".join(graph.names):
        return graph
    names = [name_in(name) for name in graph.names]
    if len(set(names)) < len(names):  # both -1 and '-1 occur, so the apostrophes are not ours
        return graph
    return Graph(names, graph.ends, graph.weights)


def _read_columns(table: Table, columns: Columns, draft: Draft) -> None:
    names, source, target = columns.names, columns.source, columns.target
    weight, width = _weight_column(columns, draft.weight_name), len(names)
    for _, cells in table.head[columns.first_row :]:
        for c, (name, cell) in enumerate(zip(names, cells, strict=False)):
            if name and c not in (source, target, weight) and is_number(cell):
                draft.numeric[name] = None

    short_rows, offset, most = [], 0, Limit.EDGES.most
    for count, (offset, cells) in enumerate(table.rows(columns.first_row)):
        if len(cells) != width:
            cells = table.without_remark(cells, max(source, target) + 1)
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

    sums = 0 not in (source, target) and draft.edge_count > 1 and is_total(cells[0])
    if sums and not any(row[0] == cells[0] for start, row in table.head if start != offset):
        raise InputError(f"Line {table.line(offset)}, {cells[0]!r}, holds sums. Remove it.")
    cut = columns.named and short_rows == [offset] and len(table.head) > columns.first_row + 1
    if cut and table.text[-1] not in "\n,;\t" and draft.options.default_weight is None:
        raise InputError(
            f"It seems truncated: it stops in the middle of line {table.line(offset)}, and cells "
            "are missing there. If nothing is lost, end that line."
        )


def _weight_column(columns: Columns, wanted: str) -> int | None:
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


def _check_comments(table: Table, draft: Draft) -> None:
    """A comment may be an edge whose first name begins with a comment mark."""
    width = len(table.head[-1][1]) if table.head else 0
    like_edges = []
    for offset, comment in table.comments.items():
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
