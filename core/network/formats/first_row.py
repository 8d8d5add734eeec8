"""A first row of numbers that is no edge: the numbers of the columns, or counts.

Such a row has the shape of an edge, so only the rows below can give it away. Where they rule an
edge out, the row is skipped. Where they only make it unlikely, the user must say.
"""

from ...errors import InputError
from ..columns import only_numbered
from ..names import plain
from .decimals import is_number, is_whole
from .draft import Draft
from .table import Table


def numbers_the_columns(table: Table, top: int) -> bool:
    """Whether row `top` is `0,1,2` or `V1,V2,V3`, as pandas and R head columns without names."""
    first, *rest = [cells for _, cells in table.head[top:]] or [[]]
    if not rest or not only_numbered(first) or len(first) != max(map(len, rest)):
        return False
    if not is_number(first[0]):
        return not table.recurs(top)
    if first[0] != "0":
        return False
    pairs = [frozenset(map(plain, row[:2])) for row in rest]
    if len(first) > 3 or not any(is_number(end) for pair in pairs for end in pair):
        return True
    # A program spells a whole column in one way, so it would have written this 2 as 2.0.
    last = [row[-1] for row in rest]
    if all(is_number(cell) and not is_whole(cell) for cell in last):
        if len(first) == 2 or any(plain(cell) != cell for cell in last):
            return True
        raise _doubt(table, top, "pandas' column numbers, as no other weight is a whole number")
    simple = len(set(pairs)) == len(pairs) and all(len(pair) == 2 for pair in pairs)
    if table.separator and simple and frozenset("01") in pairs:
        raise _doubt(table, top, "pandas' column numbers, as only this pair of nodes is repeated")
    if len(first) == 3 and any(plain(cell) != cell for cell in last):
        raise _doubt(
            table, top, "pandas' column numbers, as other whole weights have a decimal mark"
        )
    if len(first) == 3 and table.separator and not table.recurs(top, width=1):
        raise _doubt(table, top, "pandas' column numbers, as no other row has a node 0")
    return False


def holds_counts(table: Table, top: int, draft: Draft) -> bool:
    """Whether row `top`, which `draft` took for its first edge, counts the nodes and edges."""
    first, *rest = [cells for _, cells in table.head[top:]] or [[]]
    if not rest or len(first) not in (2, 3) or not all(map(is_whole, first)):
        return False
    numbers, edges = [int(cell) for cell in first], draft.edge_count - 1
    if edges not in numbers and edges != 2 * numbers[1]:
        return False
    sources, targets = draft.ends_after_first()
    nodes = sources | targets
    if numbers[2:] == [edges] and None not in (sides := [_highest(sources), _highest(targets)]):
        if numbers[0] == numbers[1] >= max(side or 0 for side in sides):
            return True
        if numbers[:2] == sides and edges > 2:
            raise InputError(
                f"Line {table.line(table.head[top][0])} may be the size of a two-mode matrix. If "
                "so, give --first-row header --format two-mode; if it is an edge, --first-row data."
            )

    same_width = any(len(row) == len(first) for row in rest)
    if same_width and max(numbers[2:], default=0) > 1:  # beside counts, a third number is a flag
        return False
    highest = _highest(nodes)

    def counts_nodes(count: int) -> bool:
        if highest is None:
            return count >= len(nodes)
        if highest > count + 1:  # the names are numbers of some other kind
            return count == len(nodes) and str(count) not in nodes
        return count >= len(nodes) and count in (highest, highest + 1)

    pairs = {(row[0], row[1]) for row in rest if len(row) > 1}
    both_ways = draft.edge_count > len(rest) + 1 or all((b, a) in pairs for a, b in pairs)
    fits = counts_nodes(numbers[0]) and (
        numbers[1] == edges or (2 * numbers[1] == edges and both_ways)
    )
    turned = len(first) == 2 and numbers[0] == edges > 2 and counts_nodes(numbers[1])
    if not (fits or turned):
        return False
    apart = highest is None and nodes.isdisjoint(first[:2])
    if apart or first[0] == first[1] or not same_width:
        return True
    raise _doubt(table, top, f"the counts of nodes and edges, as {edges:,} edges follow")


def _highest(names: set[str]) -> int | None:
    numbers = [plain(name) for name in names]
    return max(map(int, numbers)) if numbers and all(map(is_whole, numbers)) else None


def _doubt(table: Table, top: int, reading: str) -> InputError:
    return InputError(
        f"The first row, on line {table.line(table.head[top][0])}, may be {reading}. "
        "If so, give --first-row header; if it is an edge, --first-row data."
    )
