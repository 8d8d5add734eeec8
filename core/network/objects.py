"""The Python objects that `Network` takes: rows, dictionaries, graphs, matrices and data frames.

Each is told by what it can do, so that pandas, scipy and networkx need not be loaded.
"""

import os
import reprlib
from collections import Counter, defaultdict, deque
from collections.abc import ItemsView, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError, listing, logger, suggestion
from .columns import column_key, named_ends, only_numbered, says_source
from .graph import Edge, Graph
from .matrix import Entries, UnclearDiagonal, is_symmetric, is_tidy_edge_list, matrix_graph
from .names import plain, respelled
from .networkx_graphs import is_networkx, named_edges

log = logger(__name__)


def graph_of(
    given: Any, nodes: Iterable[object] = (), weight: str | None = "weight"
) -> tuple[Graph, dict[str, float]]:
    """The graph in `given`, and the leader links on its diagonal if it is a matrix."""
    if isinstance(given, Graph):
        return given, {}
    links: dict[str, float] = {}
    if is_networkx(given):
        graph = Graph.of(_weighted(named_edges(given), weight), [*given, *nodes])
    elif matrix := _as_matrix(given):
        _refuse_weight(weight, "a matrix has one number for each edge")
        try:
            graph, links = matrix_graph(*matrix)
        except UnclearDiagonal as error:
            raise InputError(
                f"{error} Give the adjacency matrix, with 0 on its diagonal."
            ) from None
        if first := list(map(str, nodes)):
            graph = Graph([*first, *graph.names], graph.ends + len(first), graph.weights)
            graph = graph.renamed(graph.names)
    else:
        rows = _rows(given, weight)
        graph = with_one_spelling(Graph.of(rows, nodes), rows)
    if weight is None:
        graph = Graph(graph.names, graph.ends, np.ones(len(graph.weights)))
    return graph, links


def with_one_spelling(graph: Graph, rows: Sequence[Any]) -> Graph:
    """The graph of `rows`, with the numbers 2 and 2.0 as one node. As text they stay two."""
    names = respelled(graph.names)
    if len(set(names)) < len(names) and any(
        isinstance(end, float | np.floating) for row in rows for end in tuple(row)[:2]
    ):
        return graph.renamed(names)
    return graph


def weights_in_order(given: Any, edges: Sequence[Edge]) -> list[float]:
    """The weight that `given` names for each of `edges`. Parallel edges keep their order."""
    rows = [_keyed_row(*item) for item in given.items()] if isinstance(given, Mapping) else given
    for row in (row for row in rows if not isinstance(row, tuple | list) or len(row) != 3):
        raise InputError(f"{reprlib.repr(row)} is no edge with its weight. Give (a, b, weight).")
    graph = Graph.of(rows)
    waiting: dict[frozenset[str], deque[float]] = defaultdict(deque)
    for (i, j), weight in zip(graph.ends.tolist(), graph.weights.tolist(), strict=True):
        waiting[frozenset((graph.names[i], graph.names[j]))].append(weight)
    weights = []
    for a, b, _ in edges:
        if not (queue := waiting[frozenset((a, b))]):
            raise InputError(f"No weight is given for the edge {a!r}-{b!r}. Each edge needs one.")
        weights.append(queue.popleft())
    for pair in (pair for pair, queue in waiting.items() if queue):
        raise InputError(
            f"A weight is given for {'-'.join(map(repr, sorted(pair)))}, where the network has no "
            "adaptable edge left. Give one weight for each of its `edges`."
        )
    return weights


def _as_matrix(given: Any) -> tuple[Entries, Sequence[str]] | None:
    """The entries and the nodes' names, if `given` is a matrix and no list of edges."""
    if hasattr(given, "columns"):
        return _frame_as_matrix(given)
    if hasattr(given, "tocoo"):
        array = given
    elif isinstance(given, list | tuple):
        array = _nested_as_array(given)
    else:
        array = np.asarray(given) if getattr(given, "ndim", 0) == 2 else None
        if array is not None and array.shape[1] in (2, 3) and not _is_small_matrix(array):
            return None
    if array is None:
        return None
    return Entries.of(array), [str(row) for row in range(array.shape[0])]


def _nested_as_array(rows: Sequence[Any]) -> Any:
    size = len(rows)
    if size < 2 or not all(
        isinstance(row, list | tuple | np.ndarray)
        and len(row) == size
        and all(isinstance(cell, Real | np.bool_) for cell in row)
        for row in rows
    ):
        return None
    array = np.array(rows)
    if size <= 3 and not _is_small_matrix(array):
        return None
    if size == 2 and array.dtype.kind == "i" and array.min() >= 0:
        if isinstance(rows[0], tuple):
            return None
        raise InputError(
            f"{rows!r} may be two edges or a 2 × 2 matrix. Give edges as tuples, and a matrix as a "
            "numpy array."
        )
    return array


def _is_small_matrix(array: Any) -> bool:
    """Whether an array with two or three columns, which could be edges, is rather a matrix."""
    if array.shape[0] != array.shape[1] or array.dtype.kind not in "biuf":
        return False
    matrix = array.astype(float)
    symmetric, hollow = is_symmetric(matrix), not matrix.diagonal().any()
    if len(matrix) == 2:
        return symmetric and bool(hollow or matrix[0, 1] * matrix[0, 0] < 0)
    return (symmetric or hollow) and not is_tidy_edge_list(matrix)


def _frame_as_matrix(frame: Any) -> tuple[Entries, Sequence[str]] | None:
    columns = [str(column) for column in frame.columns]
    if len(frame) not in (len(columns), len(columns) - 1) or not len(frame):
        return None
    labels = [str(label) for label in getattr(frame, "index", range(len(frame)))]
    array = frame.to_numpy()
    if len(frame) < len(columns):  # as read_csv gives it without index_col
        labels, columns, array = [str(label) for label in array[:, 0]], columns[1:], array[:, 1:]
    try:
        array = array.astype(float)
    except (TypeError, ValueError):
        return None
    place = {plain(label): row for row, label in enumerate(labels)}
    unlabelled = len(frame) == len(frame.columns) and list(place) == list(
        map(str, range(len(frame)))
    )
    if len(place) == len(labels) and set(place) == set(map(plain, columns)):
        array = array[[place[plain(column)] for column in columns]]
    elif not unlabelled or says_source(columns) or not is_symmetric(array):
        return None
    if unlabelled and len(array) in (2, 3) and not _is_small_matrix(array):
        return None
    if len(set(columns)) < len(columns):
        raise InputError("Two columns of the matrix have the same label. Give each its own.")
    return Entries.of(array), columns


def _rows(given: Any, weight: str | None) -> Sequence[Any]:
    """`(a, b)` or `(a, b, weight)` for each edge of anything that lists its edges."""
    if isinstance(given, str | bytes | os.PathLike) or not isinstance(given, Iterable):
        raise InputError(
            f"{reprlib.repr(given)} holds no edges. Give (a, b, weight) rows, a networkx graph or "
            "a matrix; read() takes a file."
        )
    if getattr(given, "_data", None) is False and hasattr(given, "_viewer"):
        view: Any = given  # networkx's `edges(nodes)` and `MultiGraph.edges()` hide the weights
        given = view._viewer(view._nbunch, data=True)
    rows: list[Any]
    if hasattr(given, "columns"):
        return _each_once(_frame_rows(given, weight))
    if keyed := (isinstance(given, ItemsView) or hasattr(given, "items")):
        items = given if isinstance(given, ItemsView) else given.items()
        rows = [_keyed_row(key, value) for key, value in items]
    else:
        rows = list(given)
    first = rows[0] if rows and isinstance(rows[0], tuple | list) else ()
    if len(first) in (3, 4) and isinstance(first[-1], Mapping):
        rows = _weighted(rows, weight)
    elif rows:
        _refuse_weight(weight, "these edges have no attributes")
        if len(first) == 3 and type(first[2]) is int and first[2] == 0:
            _refuse_multigraph_keys(rows)
    return _each_once(rows) if keyed else rows


def _keyed_row(key: Any, value: Any) -> tuple[Any, ...]:
    if isinstance(key, tuple | frozenset):
        if isinstance(value, Mapping):
            if len(key) in (2, 3) and all(isinstance(name, str) for name in value):
                return (*key, value)
        elif len(key) == 2 and (isinstance(value, str) or not isinstance(value, Iterable)):
            return (*key, 1.0 if value is None else value)
        elif len(key) == 3 and isinstance(value, Real):  # as get_edge_attributes of a MultiGraph
            return (*tuple(key)[:2], value)
    raise InputError(
        f"{reprlib.repr(key)}: {reprlib.repr(value)} is no edge. Give {{(a, b): weight}}. If the "
        "dictionary lists each node's neighbours, pass it through networkx.Graph first."
    )


def _weighted(rows: Sequence[Any], weight: str | None) -> list[tuple[Any, Any, Any]]:
    """Rows that end in their attributes, with the weight in place of those."""
    for row in rows:
        if not (isinstance(row, tuple | list) and len(row) > 2 and isinstance(row[-1], Mapping)):
            raise InputError(f"{reprlib.repr(row)} has no attributes, as the first edge has.")
    if weight is not None and rows and not any(weight in row[-1] for row in rows):
        numeric = {str(k): None for row in rows for k, v in row[-1].items() if isinstance(v, Real)}
        weight = _other_weight(weight, numeric)
    if weight is None:
        return [(row[0], row[1], 1.0) for row in rows]
    if weight != "weight":  # networkx's own default of 1 is for that name only
        for row in (row for row in rows if weight not in row[-1]):
            raise InputError(f"The edge {row[0]!r}-{row[1]!r} has no {weight!r}. Give it one.")
    return [(row[0], row[1], row[-1].get(weight, 1.0)) for row in rows]


def _other_weight(wanted: str, numeric: Iterable[str]) -> str | None:
    """The attribute to take where none is called `wanted`: the same in another case, or none."""
    numeric = list(numeric)
    for name in numeric:
        if column_key(name) == column_key(str(wanted)):
            return name
    if wanted != "weight":
        raise InputError(
            f"No edge has a number called {wanted!r}. {suggestion(str(wanted), numeric)}"
        )
    if numeric:
        log.warning(
            "No edge has a weight, so each gets 1. weight= picks a numeric attribute: %s.",
            listing(numeric, 20),
        )
    return None


def _frame_rows(frame: Any, weight: str | None) -> list[tuple[Any, ...]]:
    names = [str(column) for column in frame.columns]
    if len(set(names)) < len(names):
        raise InputError(f"The frame's columns are {listing(names)}. Give each its own name.")
    columns = {name: frame[key].to_list() for name, key in zip(names, frame.columns, strict=True)}
    wanted = column_key(str(weight))
    others = [name for name in names if column_key(name) != wanted]
    if places := named_ends(names):
        ends = [names[place] for place in places]
    elif len(others) == 2 or len(names) == len(others) == 3:
        ends = others[:2]
    else:
        raise InputError(
            f"The frame's columns are {listing(names)}. Call two of them source and target, or, "
            "for a matrix, give its rows the labels of its columns."
        )
    a, b = (columns.pop(end) for end in ends)
    for row, pair in enumerate(zip(a, b, strict=True)):
        if any(not isinstance(end, str) and str(end) in ("None", "nan", "<NA>") for end in pair):
            raise InputError(f"Row {row} of the frame lacks an end of its edge. Use dropna().")
    if weight == "weight" and len(names) == 3 and only_numbered(names):
        weight = names[2]
    if weight is not None and str(weight) not in columns:
        numeric = (name for name, cells in columns.items() if cells and isinstance(cells[0], Real))
        weight = _other_weight(weight, numeric)
    return list(zip(a, b, [1.0] * len(a) if weight is None else columns[str(weight)], strict=True))


def _each_once(rows: list[Any]) -> list[Any]:
    """Where every edge is there in both directions, as in a symmetric matrix, keep one."""
    pairs = Counter((row[0], row[1]) for row in rows if row[0] != row[1])
    if not pairs or any(pairs[b, a] != count for (a, b), count in pairs.items()):
        return rows
    listed = Counter((a, b, str(weight)) for a, b, weight in rows)
    for a, b, _ in (
        key for key, count in listed.items() if listed[key[1], key[0], key[2]] != count
    ):
        raise InputError(
            f"The weights from {a!r} to {b!r} and back differ, and a link has one weight for both "
            "directions. Make them equal, or give a list of rows to keep both as parallel edges."
        )
    log.warning("Every edge is listed in both directions, and counts once.")
    order = {pair: place for place, pair in enumerate(pairs)}
    return [(a, b, w) for a, b, w in rows if a == b or order[a, b] < order[b, a]]


def _refuse_multigraph_keys(rows: Sequence[Any]) -> None:
    seen: Counter[frozenset[str]] = Counter()
    for row in rows:
        if not isinstance(row, tuple | list) or len(row) != 3:
            return
        pair = frozenset(map(str, row[:2]))
        if row[2] != seen[pair]:
            return
        seen[pair] += 1
    if len(seen) < len(rows):
        raise InputError(
            "The third values count the parallel edges, so they are a MultiGraph's keys and no "
            "weights. Give the graph itself."
        )


def _refuse_weight(weight: str | None, because: str) -> None:
    if weight not in ("weight", None):
        raise InputError(f"Leave out weight=: {because}.")
