"""Matrix Market files. scipy's reader would take the value `1,5` for 1."""

import re

import numpy as np

from ...errors import InputError
from ..matrix import Entries, check_square
from ..model import Indices
from .contents import Contents, Options
from .decimals import is_whole, parse_count, parse_numbers
from .limits import Limit
from .matrix import matrix_contents

_BANNER = re.compile(
    r"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+"
    r"(general|symmetric)\b",
    re.I,
)
_COMMENTED_SIZE = re.compile(r"^%+[ \t]*(\d+)[ \t]+(\1)[ \t]+(\d+)[ \t]*$", re.M)


def read_matrix_market(text: str, options: Options) -> Contents:
    banner = _BANNER.match(text)
    if banner is None:
        raise InputError(
            "Its first line must be like '%%MatrixMarket matrix coordinate real symmetric', for a "
            "real, integer or pattern matrix that is general or symmetric."
        )
    storage, field, symmetry = (word.lower() for word in banner.groups())
    sparse, symmetric = storage == "coordinate", symmetry == "symmetric"
    Limit.VALUES.check(sum(map(text.count, " \t\n")) // 2)
    words = re.sub(r"%.*", "", text).split()
    width = 1 if not sparse else 2 if field == "pattern" else 3
    if sparse:
        words[:0] = _commented_size(text, words, width)
    sizes = [parse_count(word, "a size") for word in words[: 2 + sparse]]
    if len(sizes) < 2 + sparse:
        raise InputError("It is truncated: the line with the matrix's size is missing.")
    size = check_square(sizes[:2])
    Limit.NODES.check(size)
    count = sizes[2] if sparse else size * (size + 1) // 2 if symmetric else size * size
    Limit.VALUES.check(count)
    del words[: len(sizes)]
    if len(words) != count * width:
        fault = "is truncated" if len(words) < count * width else "has more than it declares"
        raise InputError(f"It {fault}: expected {count * width:,} numbers, found {len(words):,}.")

    if sparse:
        rows, columns = _indices(words[0::width], size), _indices(words[1::width], size)
    else:
        columns, rows = np.triu_indices(size) if symmetric else np.divmod(np.arange(count), size)
    cells = ["1"] * count if width == 2 else words[width - 1 :: width]
    values = parse_numbers(
        cells, lambda k: f"entry in row {rows[k] + 1} and column {columns[k] + 1}", options.decimal
    )
    if symmetric:
        # Adding the mirror image would double the entries of a file that lists both triangles.
        mirror = ~np.isin(columns * size + rows, rows * size + columns)
        rows, columns = np.r_[rows, columns[mirror]], np.r_[columns, rows[mirror]]
        values = np.r_[values, values[mirror]]
    given = values != 0
    return matrix_contents(Entries(size, rows[given], columns[given], values[given]), options)


def _commented_size(text: str, words: list[str], width: int) -> list[str]:
    """The size, if a comment has it and the first line of numbers does not."""
    is_size = len(words) > 2 and words[0] == words[1] and is_whole(words[2])
    if is_size and len(words) - 3 == int(words[2]) * width:
        return []
    found = _COMMENTED_SIZE.findall(text[: 2**16])
    return list(found[-1]) if found else []


def _indices(words: list[str], size: int) -> Indices:
    indices = np.array([parse_count(word, "an index") for word in words], np.intp)
    for k in np.flatnonzero((indices < 1) | (indices > size))[:1]:
        raise InputError(f"The index {indices[k]} is outside the matrix: count from 1 to {size}.")
    return indices - 1
