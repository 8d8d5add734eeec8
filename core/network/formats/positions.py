"""Tables of positions, and the links between nodes that are near each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, listing
from ..columns import column_key
from ..model import Graph
from .cells import name_in
from .contents import Contents, Options
from .decimals import is_number, parse_numbers
from .limits import Limit
from .table import Table, filled

_NAME_COLUMNS = ("name", "id", "node", "drone", "robot", "agent", "label")
_SLACK = 1e-9  # 0.4 - 0.3 exceeds 0.1, and a grid with that spacing must still be linked
_FARTHEST = 1e150  # beyond it a squared distance overflows


def position_header(table: Table) -> tuple[list[str], int] | None:
    def fits(place: int, cells: list[str]) -> bool:
        keys = {column_key(cell) for cell in cells}
        is_edge = place >= 0 and filled(cells) == 2 and table.recurs(place)
        return {"x", "y"} <= keys and not is_edge

    return table.find_header(fits)


def read_positions(table: Table, options: Options) -> Contents:
    if header := position_header(table):
        keys, first_row = [column_key(cell) for cell in header[0]], header[1]
        table.note_title(first_row - 1)
    else:
        first_row = table.title_rows()
        table.note_title(first_row)
        keys = _unnamed_columns([cells for _, cells in table.head[first_row:]])
    axes = [keys.index(axis) for axis in "xyz" if axis in keys]
    named = [keys.index(key) for key in _NAME_COLUMNS if key in keys] + [0] * (0 not in axes)

    names: list[str] = []
    cells: list[str] = []
    for offset, row in table.rows(first_row):
        if len(row) > len(keys) or not all(c < len(row) and row[c] for c in axes + named[:1]):
            raise InputError(
                f"Line {table.line(offset)} does not fit the columns {listing(keys)}. "
                "Is the file truncated?"
            )
        names.append(name_in(row[named[0]]) if named else str(len(names) + 1))
        cells += [row[column] for column in axes]
        Limit.NODES.check(len(names))
    values = parse_numbers(
        cells,
        lambda k: f"{'xyz'[k % len(axes)]} of {names[k // len(axes)]!r}",
        options.decimal,
        table.likely_decimal,
    )
    return placed(names, values.reshape(-1, len(axes)).tolist(), options)


def _unnamed_columns(rows: list[list[str]]) -> list[str]:
    width = max(map(len, rows), default=0)
    named = width == 4 or (width == 3 and not all(is_number(row[0]) for row in rows))
    if named and all(map(is_number, rows[0][1:])):
        return ["name", "x", "y", "z"][:width]
    raise InputError(
        "--radius is for positions, and it is not clear which columns hold them. Start the file "
        "with a header such as name,x,y or x,y,z. For a file of edges, leave out --radius."
    )


def placed(names: Sequence[str], points: Sequence[Sequence[float]], options: Options) -> Contents:
    """Nodes that have positions and still lack their edges."""
    if options.radius is None:
        raise InputError("It holds positions and no edges. Give --radius to link near neighbours.")
    Limit.NODES.check(len(names))
    index = {name: i for i, name in enumerate(names)}
    if twice := [name for i, name in enumerate(names) if index[name] != i]:
        raise InputError(f"More than one position is given for {listing(twice)}.")
    return Contents(Graph.of([], names), positions=dict(zip(names, points, strict=True)))


def link_within(contents: Contents, options: Options, radius: float) -> Contents:
    """Link every two nodes that are at most `radius` apart, with weight 1."""
    from scipy.spatial import KDTree

    if len(contents.graph.weights):
        options.refuse("radius", because="it links positions, and this file has its own edges")
    options.refuse("weight", "default_weight", because="links within --radius have weight 1")
    names = list(dict.fromkeys([*contents.graph.names, *contents.positions]))
    points = np.array([_point(name, contents.positions) for name in names]).reshape(-1, 3)
    tree, reach = KDTree(points), min(radius, _FARTHEST) * (1 + _SLACK)
    if int(tree.count_neighbors(tree, reach)) - len(names) > 2 * Limit.EDGES.most:
        raise InputError(f"{Limit.EDGES.refusal()} Give a smaller --radius.")
    ends = tree.query_pairs(reach, output_type="ndarray").astype(np.intp)
    ends = ends[np.lexsort(ends.T[::-1])]
    return replace(contents, graph=Graph(names, ends, np.ones(len(ends))))


def _point(name: str, positions: Mapping[str, Sequence[float]]) -> list[float]:
    match positions.get(name):
        case [*point] if len(point) in (2, 3) and all(
            type(value) in (int, float) and abs(value) < _FARTHEST for value in point
        ):
            return [*map(float, point), 0.0][:3]
    raise InputError(f"--radius needs a position for {name!r}: 2 or 3 finite numbers.")
