"""Which columns of an edge list hold what, and on which row its edges begin."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError, listing, logger
from ..columns import column_key, named_ends, only_numbered, says_source
from .contents import EDGE_LISTS, Options
from .decimals import is_number, is_whole
from .first_row import numbers_the_columns
from .foreign import refuse_shaped
from .table import Table, filled

log = logger(__name__)


@dataclass(frozen=True)
class Columns:
    names: Sequence[str]
    source: int
    target: int
    first_row: int
    named: bool
    """Whether the names are the file's own."""


def edge_header(table: Table) -> tuple[list[str], int] | None:
    """The row that names the two ends, and where the data begins."""

    def fits(place: int, cells: list[str]) -> bool:
        if named_ends(cells) is None:
            return False
        is_first = place <= table.title_rows()
        if place < 0 or filled(cells) > 2:
            return True
        if is_first and (says_source(cells) or table.first_row == "header"):
            return True
        return not table.recurs(place)

    return table.find_header(fits)


def find_columns(table: Table, options: Options) -> Columns:
    if header := edge_header(table):
        names, first_row = header
        table.note_title(first_row - 1)
        source, target = named_ends(names) or (0, 1)
        return Columns(names, source, target, first_row, named=True)

    top = table.title_rows()
    rows = [table.without_remark(cells, 2) for _, cells in table.head[top:]]
    width = max(map(len, rows), default=2)
    first = rows[0] if rows and table.first_row != "data" else []
    # pandas and R put the numbers of the rows in a first column, which has no name.
    index = int(len(first) == width > 2 and not first[0] and all(first[1:]) and _has_index(rows))
    own = first[index:]
    if width == 2 and "weight" in map(column_key, own) and not table.recurs(top):
        raise InputError(f"Its columns are {listing(own)}. It needs a source and a target.")
    in_words = len(first) == width > 1 and not (only_numbered(own) or any(map(is_number, own)))
    known = index or table.first_row == "header"
    if in_words and len(own) <= 3 and (known or (_heads_numbers(rows) and not table.recurs(top))):
        table.note_title(top)
        wanted = (options.weight or "weight").casefold()
        source, target, *_ = sorted(
            range(index, width), key=lambda c: first[c].casefold() == wanted
        )
        ends = listing([first[source], first[target]])
        log.warning("Took the first row for a header, and the columns %s for the ends.", ends)
        return Columns(first, source, target, top + 1, named=True)

    if not (index or options.format in EDGE_LISTS):
        refuse_shaped(table)
    table.note_title(top)
    skipped = bool(first and (known or numbers_the_columns(table, top)))
    if skipped and table.first_row is None:
        log.warning("Took the first row for a header, and the columns by their places.")
    names = _by_place(width - index, own if skipped else [], options.weight)
    return Columns([""] * index + names, index, index + 1, top + skipped, named=False)


def _by_place(width: int, header: list[str], weight: str | None) -> list[str]:
    """Names for columns that are source, target, and perhaps more."""
    if width > 3 and weight is None:
        raise InputError(
            f"It has {width} columns, but no header that names source and target, and it is no "
            "square matrix. If it is not truncated, add the header, or give the number of the "
            "weights' column, as in --weight 3. Positions need --radius."
        )
    if weight in header[2:] and not is_number(weight or ""):
        return header
    names = [str(column + 1) for column in range(max(width, 3))]
    if weight is None:
        names[2] = "weight"
    return names


def _has_index(rows: list[list[str]]) -> bool:
    """Whether each row below the first begins with a whole number."""
    return all(is_whole(row[0]) for row in rows[1:])


def _heads_numbers(rows: list[list[str]]) -> bool:
    """Whether the first row is complete, and stands above a column of numbers."""
    first, *rest = rows
    numbers = [is_number(cell) for row in rest for cell in row]
    return bool(rest) and all(first) and (all(numbers) if len(first) == 2 else any(numbers))
