"""Numbers as people write them: decimal commas, grouped digits, a typeset minus."""

import math
import re
import reprlib
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import InputError
from ..model import Floats


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+|[0-9]+"
    digits = rf"(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:e[+-]?[0-9]+)?|inf|infinity|nan)", re.I | re.A)


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_TYPESET = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})


def is_number(cell: str) -> bool:
    plain = cell.translate(_TYPESET)
    return any(spelling.fullmatch(plain) for spelling in _SPELLINGS.values())


def is_whole(cell: str) -> bool:
    """Whether the cell is digits alone, as a count or an index is."""
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def parse_numbers(
    cells: Sequence[str],
    describe: Callable[[int], str],
    decimal: str | None,
    likely: str | None = None,
) -> Floats:
    """The cells' values, all read with one decimal mark. An empty cell gives NaN.

    Args:
        describe: names the cell at an index, for messages.
        decimal: the user's word on the mark. Without it the cells decide.
        likely: the mark to take if they cannot, as when all look like `1,234`.
    """
    if decimal != "comma" and "_" not in "".join(cells):  # to Python, 1_0 is ten
        try:
            return np.array([float(cell or "nan") for cell in cells], dtype=float)
        except ValueError:
            pass
    plain = [cell if cell.isascii() else cell.translate(_TYPESET) for cell in cells]
    misfits = {
        mark: next((i for i, c in enumerate(plain) if c and not spelling.fullmatch(c)), None)
        for mark, spelling in _SPELLINGS.items()
        if decimal in (None, mark)
    }

    def shown(i: int) -> str:
        return f"{describe(i)} is {reprlib.repr(cells[i])}"

    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if not fitting:
        for i in (i for i, cell in enumerate(cells) if cell and not is_number(cell)):
            raise InputError(f"The {shown(i)}, which is no number.")
        examples = " and the ".join(shown(i) for i in misfits.values() if i is not None)
        cause = f"That does not fit --decimal {decimal}" if decimal else "The decimal marks differ"
        raise InputError(f"The {examples}. {cause}: write all numbers with the same one.")
    mark = fitting[0]
    if len(fitting) == 2 and (i := next((i for i, c in enumerate(plain) if "," in c), -1)) >= 0:
        if likely is None:
            raise InputError(
                f"The {shown(i)}, where the comma may mark decimals or thousands. "
                "Say which is the decimal mark: --decimal comma or --decimal point."
            )
        mark = likely
    table = _TO_PYTHON[mark]
    return np.array([float(c.translate(table)) if c else math.nan for c in plain], dtype=float)


def parse_count(cell: str, what: str) -> int:
    """A whole number, zero or more, such as a size or an index."""
    if not is_whole(cell):
        raise InputError(f"Expected {what} and found {reprlib.repr(cell)}.")
    return int(cell)
