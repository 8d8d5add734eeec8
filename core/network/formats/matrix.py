"""What a square matrix means, whichever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, logger
from ..model import Floats, Graph, Indices
from .contents import Contents, Options
from .limits import Limit

log = logger(__name__)

_ASYMMETRY = 1e-12  # what rounding leaves in a matrix that was computed, as by B W Bᵀ
_ROW_SUM = 2e-4  # MATLAB's csvwrite keeps five digits


@dataclass(frozen=True, eq=False)
class Entries:
    """The entries of a square matrix. Those left out are zero, and repeated ones add up."""

    size: int
    rows: Indices
    columns: Indices
    values: Floats


def check_square(shape: Sequence[int]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix is {' × '.join(map(str, shape)) or 'one number'}, not square. "
            "Save an adjacency or Laplacian matrix, or an edge list as CSV."
        )
    Limit.NODES.check(shape[0])
    return shape[0]


def matrix_contents(
    entries: Entries, options: Options, names: Sequence[str] | None = None
) -> Contents:
    """The edges above the diagonal, row by row. Negative entries there mark a Laplacian."""
    from scipy.sparse import csr_array, triu

    options.refuse("weight", because="a matrix has one number for each edge")
    Limit.NODES.check(entries.size)
    names = names or [str(row + 1) for row in range(entries.size)]
    off = entries.rows != entries.columns
    rows, columns, values = entries.rows[off], entries.columns[off], entries.values[off]
    Limit.EDGES.check(len(values) // 2)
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
    graph = Graph(names, np.column_stack([upper.row, upper.col]).astype(np.intp), upper.data)
    diagonal = np.bincount(entries.rows[~off], entries.values[~off], entries.size).astype(float)
    negative = len(upper.data) > 0 and (upper.data < 0).all()
    if options.format == "laplacian" or (negative and options.format != "adjacency"):
        graph = Graph(names, graph.ends, -graph.weights)
        _check_row_sums(graph, diagonal, insist=options.format != "laplacian")
    elif diagonal.any():
        log.warning("Dropped the matrix's diagonal: a loop is no edge.")
    return Contents(graph, "exact")


def _check_row_sums(graph: Graph, diagonal: Floats, insist: bool) -> None:
    """A Laplacian whose rows do not sum to zero has leader links in it, or is none."""
    degrees = np.bincount(graph.ends.ravel(), graph.weights.repeat(2), len(diagonal))
    for row in np.flatnonzero(~np.isclose(diagonal, degrees, rtol=_ROW_SUM, atol=0))[:1]:
        fault = f"row {graph.names[row]!r} sums to {diagonal[row] - degrees[row]:g}, not to 0"
        if insist:
            raise InputError(
                f"The entries off the diagonal are negative, as in a Laplacian, but {fault}. "
                "--format laplacian ignores the diagonal; then name the links to the leaders "
                "with --inputs."
            )
        log.warning("Ignored the Laplacian's diagonal, although %s.", fault)
