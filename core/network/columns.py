"""Which columns of a table or a data frame hold the ends of its edges, told by their names."""

import re
from collections.abc import Sequence

_OF_NODE = "(?:node|n|bus|vertex)?(?:id|name)?"
_SOURCE = re.compile(f"(?:source|src|from|origin){_OF_NODE}|fbus")
_TARGET = re.compile(f"(?:target|tgt|trg|to|dst|dest|destination){_OF_NODE}|tbus")
# These may just as well be the names of two nodes.
_OTHER_ENDS = (
    *(("node1", "node2"), ("endnodes1", "endnodes2"), ("u", "v"), ("i", "j")),
    *(
        (stem + one, stem + other)
        for stem in ("bus", "node", "vertex", "id")
        for one, other in ("01", "12", "ab")
    ),
)
# What pandas, R, MATLAB, polars and spreadsheets call columns that have no name.
_NUMBERED = re.compile(r"(|V|X|Var|col|column[ _]?)([01])", re.I)


def column_key(cell: str) -> str:
    """A column's name without case, punctuation or unit: `From_Node` and `X [m]` are plain."""
    return re.sub(r"[\W_]+", "", re.split(r"[(\[]", cell, maxsplit=1)[0]).casefold()


def named_ends(columns: Sequence[str]) -> tuple[int, int] | None:
    """The places of the source and the target among `columns`."""
    keys = [column_key(column) for column in columns]
    # The shortest name wins: `source` over `source_name`.
    sources, targets = (
        sorted(filter(pattern.fullmatch, keys), key=len) for pattern in (_SOURCE, _TARGET)
    )
    for source, target in (*zip(sources, targets, strict=False), *_OTHER_ENDS):
        if source in keys and target in keys:
            return keys.index(source), keys.index(target)
    return None


def says_source(columns: Sequence[str]) -> bool:
    """Whether the ends are called `source` or the like, and not `u` or `node1` as nodes may be."""
    ends = named_ends(columns)
    return ends is not None and _SOURCE.fullmatch(column_key(columns[ends[0]])) is not None


def is_total(label: str) -> bool:
    """Whether a spreadsheet or pandas might call a row of sums so."""
    return column_key(label) in ("total", "totals", "grandtotal", "sum", "all")


def only_numbered(columns: Sequence[str]) -> bool:
    """Whether the names only count the columns, as `0, 1, 2` and `V1, V2, V3` do."""
    first = _NUMBERED.fullmatch(columns[0]) if len(columns) > 1 else None
    return first is not None and all(
        column == f"{first[1]}{number}" for number, column in enumerate(columns, int(first[2]))
    )
