"""Tables that are a matrix, with labels on both sides, on one or on none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..columns import is_total, only_numbered
from ..matrix import Entries, is_symmetric, is_tidy_edge_list
from ..names import plain, respelled
from .cells import name_in
from .contents import Contents, Options
from .decimals import is_number, parse_numbers
from .limits import Limit
from .matrix import is_small_matrix, matrix_contents
from .table import HEAD_ROWS, Table

_BLANKS = frozenset(["", "-", "–"])
_ZEROS = _BLANKS | {"0", "0.0", "0.000000000000000000e+00"}
_MOST_TITLE_ROWS = 20


@dataclass(frozen=True)
class Layout:
    """Where a matrix lies in a table."""

    size: int
    first_row: int
    column_labels: Sequence[str] | None
    row_labels: bool
    numbered: bool = False
    """The labels only count the rows or columns, as they would those of an edge list."""


def find_layout(table: Table) -> Layout | None:
    """How the first rows fit a square matrix, if they do."""
    rows = [cells for _, cells in table.head]
    more = len(rows) == HEAD_ROWS
    for top, cells in enumerate(rows[:-1][:_MOST_TITLE_ROWS]):
        labelled = table.first_row != "data" and _labelled(rows, top, more)
        if layout := labelled or _unlabelled(rows, top, more, table.first_row):
            return layout
        if len(cells) == len(rows[-1]) and (is_number(cells[-1]) or not cells[0]):
            break  # data or a header, which must not pass for a title
        if top > table.title_rows() and all(map(is_number, cells)):
            break  # only a first row of numbers can be the matrix's size
    return None


def is_matrix(table: Table, layout: Layout, options: Options) -> bool:
    """Whether a table that fits `layout` is that matrix, and not an edge list of the same shape."""
    if layout.size > 3 or (layout.row_labels and not layout.numbered):
        return True
    try:
        entries, labels = _entries(table, layout, options)
    except InputError:
        if layout.row_labels:  # names, below the numbers of their columns
            return False
        raise
    matrix = entries.dense()
    if table.first_row == "header" and labels is None and not layout.row_labels:
        return layout.size == 3 and _numbers_as_labels(entries) is not None and is_symmetric(matrix)
    if not layout.row_labels:
        return is_small_matrix(matrix)
    if is_tidy_edge_list(matrix):
        return is_small_matrix(matrix)
    return is_symmetric(matrix) or not matrix.diagonal().any()


def labels_a_matrix(table: Table, layout: Layout, row: list[str], options: Options) -> bool:
    """Whether a row that could head an edge list stands above a matrix, and no tidy edges."""
    if layout.column_labels != row:
        return False
    try:
        entries, _ = _entries(table, layout, options)
    except InputError:
        return False
    if layout.size > HEAD_ROWS:
        return True
    matrix = entries.dense()
    return is_symmetric(matrix) and not is_tidy_edge_list(matrix)


def read_matrix_table(table: Table, layout: Layout | None, options: Options) -> Contents:
    if layout is None:
        raise InputError(
            "It is no square matrix of numbers, with the same labels for rows and columns or "
            "with none. Is it truncated?"
        )
    headed = layout.column_labels is not None or (layout.numbered and layout.first_row > 0)
    table.note_title(layout.first_row - headed)
    entries, labels = _entries(table, layout, options)
    if labels is None and table.first_row != "data" and (numbers := _numbers_as_labels(entries)):
        if table.first_row is None and layout.size > 3 and _stand_out(numbers, entries):
            raise InputError(
                "Its first row and column may be labels, with a number in the corner. If so, give "
                "--first-row header; if they are weights, --first-row data."
            )
        if table.first_row == "header":
            inner = (entries.rows > 0) & (entries.columns > 0)
            rows, columns = entries.rows[inner] - 1, entries.columns[inner] - 1
            entries, labels = Entries(len(numbers), rows, columns, entries.values[inner]), numbers
    if labels and is_total(labels[-1]) and _last_row_sums(entries):
        raise InputError(f"Its last row and column, {labels[-1]!r}, hold sums. Remove them.")
    if labels is None and table.first_row == "header":
        raise InputError("Its first row and column are not the same labels. Leave out --first-row.")
    return matrix_contents(entries, options, labels or [str(n + 1) for n in range(entries.size)])


def refuse_faulty_labels(table: Table) -> None:
    """Refuse a labelled matrix in which one label is blank, or is there twice."""
    rows = [cells for _, cells in table.head[table.title_rows() :]]
    size = len(rows) - 1
    if size < 2 or len(rows) == HEAD_ROWS or max(map(len, rows)) != size + 1:
        return
    (corner, *across), down = rows[0] + [""] * (size + 1 - len(rows[0])), [r[0] for r in rows[1:]]
    if is_number(corner) or (corner and size < 3) or _strays([row[1:] for row in rows[1:]]):
        return
    blank = [i for i in range(size) if not (across[i] and down[i])]
    if len(blank) < size and all(across[i] == down[i] for i in range(size) if i not in blank):
        for i in blank[:1]:
            where = "row" if across[i] else "column" if down[i] else "row and column"
            raise InputError(f"The label of the matrix's {where} {i + 1} is blank. Name that node.")
        if not _distinct(down) and not all(map(is_number, down)):
            raise InputError("Two rows of the matrix have the same label. Give each its own.")


def _last_row_sums(entries: Entries) -> bool:
    signs = np.where(entries.rows == entries.size - 1, -1, 1)
    rest = np.bincount(entries.columns, signs * entries.values, entries.size)[:-1]
    return bool((abs(rest) <= 1e-3 * abs(entries.values).max(initial=0)).all())


def _numbers_as_labels(entries: Entries) -> list[str] | None:
    """The first row after its corner, if it is distinct whole numbers, as the first column."""
    across, down = np.zeros((2, entries.size))
    across[entries.columns[entries.rows == 0]] = entries.values[entries.rows == 0]
    down[entries.rows[entries.columns == 0]] = entries.values[entries.columns == 0]
    numbers = across[1:]
    whole = np.isfinite(numbers).all() and (numbers >= 0).all() and (numbers % 1 == 0).all()
    if whole and np.array_equal(numbers, down[1:]) and len(set(numbers)) == len(numbers):
        return [str(int(number)) for number in numbers]
    return None


def _stand_out(labels: list[str], entries: Entries) -> bool:
    """Whether these numbers count the columns, or are unlike the entries below them."""
    numbers = [int(label) for label in labels]
    inner = entries.values[(entries.rows > 0) & (entries.columns > 0)]
    if not len(inner):  # a star, which with labels would have no edges
        return False
    if only_numbered(labels) or (inner < 0).any():
        return True
    if 0 in numbers:  # among weights a 0 is common, and then the others must be a count in disorder
        return sorted(numbers) == list(range(len(numbers))) and (
            len(numbers) > 3 or bool((inner == 1).all())
        )
    return bool(
        (inner == 1).all()
        or (inner % 1 != 0).all()
        or min(numbers) > inner.max()
        or max(numbers) == len(numbers)
    )


def _labelled(rows: list[list[str]], top: int, more: bool) -> Layout | None:
    header, body = rows[top], rows[top + 1 :]
    firsts, width = [plain(row[0]) for row in body], max(map(len, body))
    # With a number in the corner, any symmetric matrix would seem to have labels.
    choices = [header[1:]] * (not is_number(header[0])) + [header] * (width == len(header) + 1)
    for labels in choices:
        if _counts_for(labels, firsts, more) and not _strays([row[1:] for row in body]):
            return Layout(len(labels), top + 1, None, row_labels=True, numbered=True)
        complete = more or len(body) == len(labels) or len(labels) > 2 or not header[0]
        if (
            complete
            and len(labels) > 1
            and _distinct(labels)
            and _distinct(firsts)
            # One stray label or cell makes a faulty matrix, which is then refused as that.
            and len(set(firsts) - set(map(plain, labels))) <= (len(labels) > 3)
            and (not header[0] or _strays([row[1:] for row in body]) <= (len(labels) > 3))
        ):
            return Layout(len(labels), top + 1, labels, True, numbered=only_numbered(labels))
    return None


def _counts_for(columns: Sequence[str], rows: Sequence[str], more: bool) -> bool:
    """Whether R made up the columns' names: V1, V2, … for none, and X7 for the label 7."""
    if not (len(columns) == len(rows) or (more and len(columns) > len(rows))):
        return False
    made_up = only_numbered(columns) and not is_number(columns[0]) and set(rows).isdisjoint(columns)
    return _distinct(rows) and (
        made_up or all(column == f"X{row}" for column, row in zip(columns, rows, strict=False))
    )


def _unlabelled(
    rows: list[list[str]], top: int, more: bool, first_row: str | None
) -> Layout | None:
    """A matrix with labels on one side at most."""
    body, width = rows[top:], max(map(len, rows[top:]))
    labels = None
    if first_row != "data" and len(body[0]) == width and _distinct(body[0]):
        counts = only_numbered(body[0]) or first_row == "header"  # as pandas numbers its columns
        above = len(body) == width + 1 or (more and width >= len(body) and body[0][0] == "0")
        if not any(map(is_number, body[0])) or (counts and above):
            labels = body.pop(0)
    firsts = [row[0] for row in body]
    if not labels and len(body) == width - 1 > 1 and only_numbered(firsts) and _mirrored(body):
        return Layout(len(body), top, None, row_labels=True, numbered=True)
    row_labels = not labels and width > 3 and _distinct(firsts) and not any(map(is_number, firsts))
    size = width - row_labels
    square = size == len(body) or (more and size > len(body))
    tolerated = size > 3 and not more
    if size > 1 and square and _strays([row[row_labels:] for row in body]) <= tolerated:
        return Layout(size, top + (labels is not None), labels, row_labels)
    return None


def _mirrored(rows: list[list[str]]) -> bool:
    """Whether the cells after the first column are symmetric, and have no loops."""
    cells = {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row[1:])}
    loops = any(cells.get((i, i), "") not in _ZEROS for i in range(len(rows)))
    if loops and not any(cell.startswith("-") for cell in cells.values()):  # nor a Laplacian
        return False
    return all(cells.get((j, i)) == cell for (i, j), cell in cells.items())


def _distinct(labels: Sequence[str]) -> bool:
    return len(set(labels)) == len(labels) and all(labels)


def _strays(rows: list[list[str]]) -> int:
    """How many different cells are neither blank nor a number."""
    cells = {cell for row in rows for cell in row[:HEAD_ROWS]} - _BLANKS
    return sum(not is_number(cell) for cell in cells)


def _entries(table: Table, layout: Layout, options: Options) -> tuple[Entries, list[str] | None]:
    size, first = layout.size, int(layout.row_labels)
    labels = list(layout.column_labels or ())
    unseen = {label: i for i, label in enumerate(labels)}
    spellings = {plain(label): label for label in labels}
    rows: list[int] = []
    columns: list[int] = []
    cells: list[str] = []
    count = 0
    for count, (offset, row) in enumerate(table.rows(layout.first_row), 1):
        if count > size or len(row) > first + size:
            raise InputError(f"Line {table.line(offset)} lies outside the {size} × {size} matrix.")
        i = count - 1
        if layout.row_labels and layout.column_labels is None:
            labels.append(row[0])
        elif layout.row_labels:
            label = row[0] if row[0] in unseen else spellings.get(plain(row[0]), "")
            if (i := unseen.pop(label, -1)) < 0:
                raise InputError(f"The row {row[0]!r} is repeated, or no column has that label.")
        found = [j for j, cell in enumerate(row[first:]) if cell not in _ZEROS]
        rows += [i] * len(found)
        columns += found
        cells += [row[first + j] for j in found]
        Limit.VALUES.check(len(cells))
    if count < size:
        raise InputError(f"It is truncated: the matrix has {size} columns but {count} rows.")
    names = [name_in(label) for label in respelled(labels)]
    if len(set(names)) < len(names):
        raise InputError("Two rows of the matrix have the same label. Give each its own.")
    values = parse_numbers(
        cells,
        lambda k: f"entry in row {rows[k] + 1} and column {columns[k] + 1}",
        options.decimal,
        table.likely_decimal,
    )
    return Entries(size, np.array(rows, np.intp), np.array(columns, np.intp), values), names or None
