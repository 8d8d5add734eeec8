"""The grounded Laplacian of a fixed graph, factored for any conductances by a compiled library."""

from typing import Any

import numpy as np

from ...network.model import Floats, Indices


class SparseCholesky:
    """LDLᵀ by QDLDL, which keeps its approximate minimum degree ordering from call to call."""

    def __init__(self, ends: Indices, grounding: Floats) -> None:
        from scipy.sparse import csc_matrix, csr_array  # slow to load

        size, (low, high) = len(grounding), np.sort(ends, axis=1).T
        diagonal = np.arange(size) * (size + 1)
        keys = np.concatenate([diagonal, diagonal[low], diagonal[high], high * size + low])
        keys, entries = np.unique(keys, return_inverse=True)
        signs, links = np.repeat([1.0, 1.0, -1.0], len(ends)), np.tile(np.arange(len(ends)), 3)
        self._fill = csr_array((signs, (entries[size:], links)), shape=(len(keys), len(ends)))
        self._diagonal, self._grounding = entries[:size], grounding
        starts = keys.searchsorted(np.arange(size + 1) * size)
        self._upper = csc_matrix((np.ones(len(keys)), keys % size, starts))
        self._solver: Any = None

    def factor(self, conductances: Floats) -> None:
        """If rounding makes a pivot 0, this raises ArithmeticError or leaves a wrong factor."""
        import qdldl

        self._upper.data = self._fill @ conductances
        self._upper.data[self._diagonal] += self._grounding
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except RuntimeError as error:
            raise ArithmeticError(error) from None

    def solve(self, currents: Floats) -> Floats:
        voltages: Floats = self._solver.solve(currents)
        return voltages


class BandCholesky:
    """LAPACK's factorisation of a band matrix. The followers must come in a narrow order.

    It does several times the arithmetic of a sparse one, but at the speed of matrix products.
    """

    def __init__(self, ends: Indices, grounding: Floats) -> None:
        low, high = np.sort(ends, axis=1).T
        self._band = np.empty((len(grounding), (high - low).max(initial=0) + 1))
        self._entries, self._ends = low * self._band.shape[1] + high - low, (low, high)
        self._grounding = grounding

    def factor(self, conductances: Floats) -> None:
        """No two links may join the same followers. Raises ArithmeticError at a pivot of 0."""
        from scipy.linalg.lapack import dpbtrf  # slow to load

        band, size = self._band, len(self._band)
        band.fill(0)
        band.ravel()[self._entries] = -conductances
        band[:, 0] = sum(
            (np.bincount(end, conductances, size) for end in self._ends), self._grounding
        )
        if dpbtrf(band.T, lower=1, overwrite_ab=1)[1]:
            raise ArithmeticError("The Laplacian is not positive definite.")

    def solve(self, currents: Floats) -> Floats:
        from scipy.linalg.lapack import dpbtrs

        voltages: Floats = dpbtrs(self._band.T, currents, lower=1)[0]
        return voltages
