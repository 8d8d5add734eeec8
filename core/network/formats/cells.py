"""Names as CSV cells that a spreadsheet shows as text and that read back unchanged.

An apostrophe in front stops a formula, and one at each end keeps the spaces that a reader would
trim. Both rules look past any apostrophes that the name has itself, so they can always be undone.
"""

import re
from collections.abc import Iterable

_FORMULA = re.compile(r"'*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\n\r#%{]|^//')


def csv_row(cells: Iterable[object]) -> str:
    r"""One line of CSV. Text is made safe, numbers keep every bit, and None is an empty cell.

    >>> csv_row(["=1+1", "a,b", 0.1])
    '\'=1+1,"a,b",0.1\n'
    """
    return ",".join(map(csv_cell, cells)) + "\n"


def csv_cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if _is_padded(value):
        value = f"'{value}'"
    elif _FORMULA.match(value):
        value = f"'{value}"
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def name_in(cell: str) -> str:
    """Take off the apostrophes that `csv_cell` put on."""
    if not cell.startswith("'"):
        return cell
    if _is_padded(cell):
        return cell[1:-1] if cell[1:].endswith("'") else cell
    return cell[1:] if _FORMULA.match(cell) else cell


def _is_padded(name: str) -> bool:
    core = name.strip("'")
    return not core or core != core.strip()
