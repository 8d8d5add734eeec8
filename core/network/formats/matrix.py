"""A file's square matrix, within the limits and under the user's options."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ..graph import Floats
from ..matrix import Entries, UnclearDiagonal, is_symmetric, is_tidy_edge_list, matrix_graph
from .contents import MATRICES, Contents, Options
from .limits import Limit


def matrix_contents(
    entries: Entries, options: Options, names: Sequence[str] | None = None
) -> Contents:
    """Without `names`, the nodes count from 1."""
    options.refuse("weight", because="a matrix has one number for each edge")
    Limit.NODES.check(entries.size)
    Limit.EDGES.check(int(np.count_nonzero(entries.rows != entries.columns)) // 2)
    kind = options.format if options.format in MATRICES else None
    numbers = names or [str(row + 1) for row in range(entries.size)]
    try:
        graph, links = matrix_graph(entries, numbers, kind, rounded=True)
    except UnclearDiagonal as error:
        is_laplacian = (entries.values[entries.rows != entries.columns] < 0).any()
        raise InputError(
            f"{error} --format {'laplacian' if is_laplacian else 'adjacency'} ignores the "
            "diagonal; then name the links to the leaders with --inputs."
        ) from None
    if not (names or kind) and entries.size <= 3 and is_tidy_edge_list(entries.dense()):
        raise InputError(
            f"This {entries.size} × {entries.size} array may be a list of edges or a matrix with "
            "loops. Save edges as CSV; for a matrix, give --format adjacency."
        )
    if links:
        options.refuse("resistances", because="a matrix with leader links holds conductances")
    return Contents(graph, "exact", diagonal=links)


def is_small_matrix(rows: Floats) -> bool:
    """Whether two or three rows of as many numbers are a matrix. If not, they are edges."""
    size = len(rows)
    symmetric, hollow = is_symmetric(rows), not rows.diagonal().any()
    ends = rows[:, :2]
    if (rows < 0).any() or (ends != ends.round()).any():
        return symmetric or hollow
    if (symmetric or hollow) if size == 3 else (symmetric and hollow):
        raise InputError(
            f"This {size} × {size} table is ambiguous: it may be an edge list or "
            f"{'an' if symmetric else 'an asymmetric'} adjacency matrix. Say which, with "
            "--format edges or --format adjacency."
        )
    return False
