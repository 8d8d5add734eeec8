"""Tables that are a matrix, with labels on both sides, on one or on none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from .cells import name_in
from .contents import Contents, Options
from .decimals import is_number, parse_numbers
from .limits import Limit
from .matrix import Entries, matrix_contents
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


def find_layout(table: Table) -> Layout | None:
    """How the first rows fit a square matrix, if they do."""
    rows = [cells for _, cells in table.head]
    more = len(rows) == HEAD_ROWS
    for top, cells in enumerate(rows[:-1][:_MOST_TITLE_ROWS]):
        if layout := _labelled(rows, top, more) or _unlabelled(rows, top, more):
            return layout
        if len(cells) == len(rows[-1]) and is_number(cells[-1]):
            break  # data, which must not pass for a title
    return None


def is_matrix(table: Table, layout: Layout, options: Options) -> bool:
    """Whether a table that fits `layout` is that matrix, and not an edge list of the same shape."""
    if layout.row_labels or layout.size > 3:
        return True
    entries, _ = _entries(table, layout, options)
    matrix = np.zeros((layout.size, layout.size))
    matrix[entries.rows, entries.columns] = entries.values
    symmetric, hollow = np.allclose(matrix, matrix.T, atol=0), not matrix.diagonal().any()
    ends = matrix[:, :2]
    if (matrix < 0).any() or (ends != ends.round()).any():
        return symmetric or hollow
    if (symmetric or hollow) if layout.size == 3 else (symmetric and hollow):
        raise InputError(
            f"This {layout.size} × {layout.size} table is ambiguous: it may be an edge list or "
            f"{'an' if symmetric else 'an asymmetric'} adjacency matrix. Say which, with "
            "--format edges or --format adjacency."
        )
    return False


def read_matrix_table(table: Table, layout: Layout | None, options: Options) -> Contents:
    if layout is None:
        raise InputError(
            "It is no square matrix of numbers, with the same labels for rows and columns or "
            "with none. Is it truncated?"
        )
    table.note_title(layout.first_row - (layout.column_labels is not None))
    entries, labels = _entries(table, layout, options)
    return matrix_contents(entries, options, labels)


def _labelled(rows: list[list[str]], top: int, more: bool) -> Layout | None:
    header, body = rows[top], rows[top + 1 :]
    firsts, width = [row[0] for row in body], max(map(len, body))
    # With a number in the corner, any symmetric matrix would seem to have labels.
    choices = [header[1:]] * (not is_number(header[0])) + [header] * (width == len(header) + 1)
    for labels in choices:
        complete = more or len(body) == len(labels) or len(labels) > 2 or not header[0]
        if (
            complete
            and len(labels) > 1
            and _distinct(labels)
            and _distinct(firsts)
            # One stray label or cell makes a faulty matrix, which is then refused as that.
            and len(set(firsts) - set(labels)) <= (len(labels) > 3)
            and (not header[0] or _strays([row[1:] for row in body]) <= (len(labels) > 3))
        ):
            return Layout(len(labels), top + 1, labels, row_labels=True)
    return None


def _unlabelled(rows: list[list[str]], top: int, more: bool) -> Layout | None:
    """A matrix with labels on one side at most."""
    body, width = rows[top:], max(map(len, rows[top:]))
    labels = None
    if len(body[0]) == width and _distinct(body[0]) and not any(map(is_number, body[0])):
        labels = body.pop(0)
    elif width > 2 and body[0] == list(map(str, range(width))) and (more or len(body) > width):
        labels = body.pop(0)  # pandas numbers its columns
    firsts = [row[0] for row in body]
    row_labels = not labels and width > 3 and _distinct(firsts) and not any(map(is_number, firsts))
    size = width - row_labels
    square = size == len(body) or (more and size > len(body))
    tolerated = size > 3 and not more
    if size > 1 and square and _strays([row[row_labels:] for row in body]) <= tolerated:
        return Layout(size, top + (labels is not None), labels, row_labels)
    return None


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
        elif layout.row_labels and (i := unseen.pop(row[0], -1)) < 0:
            raise InputError(f"The row {row[0]!r} is repeated, or no column has that label.")
        found = [j for j, cell in enumerate(row[first:]) if cell not in _ZEROS]
        rows += [i] * len(found)
        columns += found
        cells += [row[first + j] for j in found]
        Limit.VALUES.check(len(cells))
    if count < size:
        raise InputError(f"It is truncated: the matrix has {size} columns but {count} rows.")
    names = [name_in(label) for label in labels]
    if len(set(names)) < len(names):
        raise InputError("Two rows of the matrix have the same label. Give each its own.")
    values = parse_numbers(
        cells,
        lambda k: f"entry in row {rows[k] + 1} and column {columns[k] + 1}",
        options.decimal,
        table.likely_decimal,
    )
    return Entries(size, np.array(rows, np.intp), np.array(columns, np.intp), values), names or None
