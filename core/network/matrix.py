"""What a square matrix means, in a file or in memory.

| Off the diagonal | On the diagonal | The matrix is |
|---|---|---|
| positive | zero, or loops | an adjacency matrix |
| negative | the degrees, plus any leader links | a Laplacian, perhaps grounded |
| positive | the negative of that | the paper's state matrix A |
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from ..errors import InputError, listing, logger
from .graph import Floats, Graph, Indices

log = logger(__name__)

_ASYMMETRY = 1e-12  # what rounding leaves in a matrix that was computed, as by B W Bᵀ
_ROW_SUM = 2e-4  # MATLAB's csvwrite keeps five digits


class UnclearDiagonal(InputError):
    """The caller, who knows what options there are, adds the way out."""


@dataclass(frozen=True, eq=False)
class Entries:
    """The entries of a square matrix. Those left out are zero, and repeated ones add up."""

    size: int
    rows: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, array: Any) -> "Entries":
        """From a numpy array or a scipy sparse matrix."""
        if array.dtype.kind not in "biuf":
            raise InputError(f"The matrix holds {array.dtype.name}, not real numbers.")
        size = check_square(array.shape)
        if isinstance(array, np.ndarray):
            rows, columns = np.nonzero(array)
            return cls(size, rows, columns, array[rows, columns].astype(float))
        sparse = array.tocoo()
        return cls(size, sparse.row, sparse.col, sparse.data.astype(float))

    def dense(self) -> Floats:
        matrix = np.zeros((self.size, self.size))
        np.add.at(matrix, (self.rows, self.columns), self.values)
        return matrix


def check_square(shape: Sequence[int]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix is {' × '.join(map(str, shape)) or 'one number'}, not square. "
            "Use an adjacency or Laplacian matrix, or an edge list."
        )
    return shape[0]


def is_symmetric(matrix: Floats) -> bool:
    return bool(np.allclose(matrix, matrix.T, atol=0))


def is_tidy_edge_list(rows: Floats) -> bool:
    """Whether a small square's rows join whole numbers, with no loop, repeat or zero weight."""
    ends = rows[:, :2]
    pairs = {frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}
    whole = (ends >= 0).all() and (ends == ends.round()).all()
    return bool(
        len(rows) in (2, 3) and whole and len(pairs) == len(rows) and (rows[:, 2:] > 0).all()
    )


def matrix_graph(
    entries: Entries, names: Sequence[str], kind: str | None = None, *, rounded: bool = False
) -> tuple[Graph, dict[str, float]]:
    """The edges above the diagonal, row by row, and the leader links that the diagonal holds.

    Args:
        kind: "adjacency" and "laplacian" ignore the diagonal, and "grounded" insists on it.
        rounded: the entries may have lost digits on their way through a file.
    """
    graph = _above_diagonal(entries, names)
    on = entries.rows == entries.columns
    diagonal = np.bincount(entries.rows[on], entries.values[on], entries.size).astype(float)
    negative = len(graph.weights) > 0 and (graph.weights < 0).all()
    if kind == "laplacian" or (negative and kind != "adjacency"):
        graph = Graph(names, graph.ends, -graph.weights)
    elif (graph.weights < 0).any():
        return graph, {}  # to be refused, as a negative weight
    elif kind == "adjacency" or not (kind == "grounded" or (diagonal < 0).any()):
        if diagonal.any():
            log.warning("Dropped the matrix's diagonal: a loop is no edge.")
        return graph, {}
    else:
        diagonal = -diagonal

    degrees = np.bincount(graph.ends.ravel(), graph.weights.repeat(2), entries.size)
    excess = diagonal - degrees
    uneven = np.flatnonzero(~(abs(excess) <= _ROW_SUM * degrees))
    if not len(uneven):
        return graph, {}
    row = int(uneven[np.argmin(excess[uneven])])
    fault = f"row {names[row]!r} sums to {excess[row] * (1 if negative else -1):g}, not to 0"
    if kind == "laplacian":
        log.warning("Ignored the Laplacian's diagonal, although %s.", fault)
        return graph, {}
    if not excess[row] > 0 or not np.isfinite(excess).all():
        raise UnclearDiagonal(
            f"The matrix has the signs of a Laplacian or a state matrix, but {fault}, and no link "
            "to a leader explains that."
        )
    if rounded and kind != "grounded" and (excess <= _rounding(entries))[uneven].all():
        raise UnclearDiagonal(
            f"The diagonal may hold leader links, or the entries are rounded: {fault}. "
            "--format grounded reads the links."
        )
    # A link as heavy as the clear ones counts also in a row whose edges are far heavier.
    linked = np.flatnonzero(excess > np.minimum(_ROW_SUM * degrees, excess[row] / 2))
    unit = abs(excess - 1) <= np.minimum(_ROW_SUM * degrees, 1e-3) * (1 if rounded else 1e-8)
    links = {names[i]: 1.0 if unit[i] else float(excess[i]) for i in linked.tolist()}
    log.warning("The matrix's diagonal links %s to the leaders.", listing(links))
    return graph, links


def with_leader_links(
    graph: Graph, links: Mapping[str, float], inputs: Sequence[str], leaders: Sequence[str]
) -> tuple[Graph, tuple[str, ...], tuple[str, ...]]:
    """The graph, inputs and leaders once the links of a diagonal have joined them.

    An input that the diagonal links already gets no second link. Only a link of weight 1 can do
    without a leader's name, so the others end at a new node.
    """
    leading = set(leaders)
    named = {name: w for name, w in links.items() if w != 1 and name not in leading}
    unit = [name for name in links if name not in named and name not in leading]
    inputs = tuple(name for name in dict.fromkeys([*inputs, *unit]) if name not in named)
    if not named:
        return graph, inputs, tuple(leaders)
    index = {name: i for i, name in enumerate(graph.names)}
    leader = next(name for n in count() if (name := "leader" + "_" * n) not in index)
    ends = np.vstack([graph.ends, [(index[name], len(index)) for name in named]])
    weights = np.concatenate([graph.weights, list(named.values())])
    return Graph([*graph.names, leader], ends, weights), inputs, (*leaders, leader)


def _above_diagonal(entries: Entries, names: Sequence[str]) -> Graph:
    from scipy.sparse import csr_array, triu

    off = entries.rows != entries.columns
    rows, columns, values = entries.rows[off], entries.columns[off], entries.values[off]
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(
            f"The entry for {names[rows[k]]!r} and {names[columns[k]]!r} is {values[k]}. "
            "A weight is a finite number, and 0 means no edge."
        )
    matrix = csr_array((values, (rows, columns)), shape=(entries.size, entries.size))
    matrix.eliminate_zeros()
    excess = (abs(matrix - matrix.T) - _ASYMMETRY * abs(matrix)).tocoo()
    for k in np.flatnonzero(excess.data > 0)[:1]:
        i, j = sorted((int(excess.row[k]), int(excess.col[k])))
        raise InputError(
            f"The matrix is asymmetric: the entry from {names[i]!r} to {names[j]!r} is "
            f"{matrix[i, j]}, and the one back is {matrix[j, i]}. A link has one weight for both "
            "directions. If only one triangle is filled, add its transpose."
        )
    upper = triu(matrix, format="csr").tocoo()
    return Graph(names, np.column_stack([upper.row, upper.col]).astype(np.intp), upper.data)


def _rounding(entries: Entries) -> Floats:
    """How far each row's sum may be off, if all entries were rounded to the decimals they show."""
    values = entries.values
    places = next((p for p in range(9) if np.array_equal(values, values.round(p))), 0)
    half_digit = 0.5 * 10.0**-places if places else 0.0  # whole numbers, and full ones, are exact
    return np.bincount(entries.rows, np.full(len(values), half_digit), entries.size).astype(float)
