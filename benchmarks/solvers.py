"""H2² and its gradient by other sparse solvers: one factorisation, and a solve per noisy follower.

Each keeps its ordering and symbolic factor, and gets whichever of its settings is fastest.
"""

import os
from collections.abc import Callable
from functools import partial

import numpy as np
import qdldl
from cvxopt import cholmod, matrix, spmatrix
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import ThreadpoolController

from h2swarm import Network

from .measure import best_time

try:
    from pypardiso import PyPardisoSolver
except ImportError:  # MKL has wheels for x86-64 only
    PyPardisoSolver = None


class Laplacian:
    """The grounded Laplacian in a fixed order, refilled from the weights by one product."""

    def __init__(self, network: Network, place: np.ndarray, *, upper: bool) -> None:
        size, edges = len(place), np.arange(len(network.weights))
        self.a, self.b = np.sort(place[network.ends], axis=1).T.copy()
        self.noisy = place[network.noisy]
        entries = [(self.a, self.a, 1), (self.b, self.b, 1), (self.a, self.b, -1)]
        entries += [] if upper else [(self.b, self.a, -1)]
        keys = np.concatenate([column * size + row for row, column, _ in entries])
        keys, slots = np.unique(keys, return_inverse=True)
        signs = np.repeat([float(sign) for *_, sign in entries], len(edges))
        self._fill = sparse.csr_array((signs, (slots, np.tile(edges, len(entries)))))
        self._grounding = np.zeros(len(keys))
        self._grounding[np.searchsorted(keys, place * (size + 1))] = network.grounding
        self._matrix = sparse.csc_matrix((np.ones(len(keys)), (keys % size, keys // size)))

    def __call__(self, weights: np.ndarray) -> sparse.csc_matrix:
        self._matrix.data = self._fill @ weights + self._grounding
        return self._matrix

    def figures(self, solve: Callable, block: int, most: int | None = None) -> tuple:
        """H2² and the gradient, from a solver that takes `block` rows of currents at once."""
        trace, squared_drops, noisy = 0.0, np.zeros(len(self.a)), self.noisy[:most]
        for start in range(0, len(noisy), block):
            sources = noisy[start : start + block]
            currents = np.zeros((len(sources), self._matrix.shape[0]))
            currents[np.arange(len(sources)), sources] = 1
            for source, voltages in zip(sources, solve(currents), strict=True):
                trace += voltages[source]
                drops = voltages.take(self.a)
                drops -= voltages.take(self.b)
                drops *= drops
                squared_drops += drops
        return trace / 2, squared_drops / -2

    def tuned(self, weights: np.ndarray, *settings: Callable) -> Callable:
        """The fastest evaluation. A setting factors a matrix and returns the way to solve."""
        sample, timed = min(len(self.noisy), 32), []
        for factor in settings:
            factoring = best_time(lambda factor=factor: factor(self(weights)), 3, 0.5)
            solve = factor(self(weights))
            for block in {min(block, sample) for block in (1, 4, 32)}:
                solving = best_time(partial(self.figures, solve, block, sample), 3, 0.1)
                timed.append((factoring + solving * len(self.noisy) / sample, factor, block))
        _, factor, block = min(timed, key=lambda entry: entry[0])
        return lambda weights: self.figures(factor(self(weights)), block)


def with_qdldl(network: Network) -> Callable:
    """`update` keeps the ordering and the symbolic factor. It solves for one side at a time."""
    laplacian = Laplacian(network, np.arange(len(network.followers)), upper=True)
    solver = qdldl.Solver(laplacian(network.weights), upper=True)

    def evaluate(weights: np.ndarray) -> tuple[float, np.ndarray]:
        solver.update(laplacian(weights), upper=True)
        return laplacian.figures(lambda currents: [solver.solve(currents[0])], 1)

    return evaluate


def with_splu(network: Network) -> Callable:
    """SuperLU in symmetric mode without pivoting, on a matrix already in minimum-degree order."""
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    natural = Laplacian(network, np.arange(len(network.followers)), upper=False)
    place = splu(natural(network.weights), "MMD_AT_PLUS_A", **options).perm_c

    def factor(laplacian: sparse.csc_matrix) -> Callable:
        factors = splu(laplacian, "NATURAL", **options)
        return lambda currents: factors.solve(currents.T).T

    return Laplacian(network, place.astype(np.intp), upper=False).tuned(network.weights, factor)


def with_cholmod(network: Network) -> Callable:
    """CHOLMOD as CVXOPT ships it, simplicial or supernodal."""
    laplacian = Laplacian(network, np.arange(len(network.followers)), upper=True)
    pattern = laplacian(network.weights).tocoo()
    theirs = spmatrix(pattern.data, pattern.row.astype(int), pattern.col.astype(int))

    def factor(supernodal: int, symbolic: object, upper: sparse.csc_matrix) -> Callable:
        cholmod.options["supernodal"] = supernodal
        theirs.V = matrix(upper.data)
        cholmod.numeric(theirs, symbolic)

        def solve(currents: np.ndarray) -> np.ndarray:
            sides = matrix(currents.T)
            cholmod.solve(symbolic, sides)
            return np.asarray(sides).T

        return solve

    settings = []
    for supernodal in 0, 2:
        cholmod.options["supernodal"] = supernodal
        settings.append(partial(factor, supernodal, cholmod.symbolic(theirs, uplo="U")))
    return laplacian.tuned(network.weights, *settings)


def with_pardiso(network: Network) -> Callable:
    """MKL's Cholesky factorisation without refinement, on one thread or on all."""
    laplacian = Laplacian(network, np.arange(len(network.followers)), upper=False)
    full = laplacian(network.weights)
    upper = sparse.triu(sparse.csr_matrix((np.arange(full.nnz) + 1, full.indices, full.indptr)))
    upper = upper.tocsr()
    entries, mkl = upper.data - 1, ThreadpoolController().select(internal_api="mkl")

    def call(solver: PyPardisoSolver, threads: int, phase: int, sides: np.ndarray) -> np.ndarray:
        solver.set_phase(phase)  # the public methods would order the matrix anew each time
        with mkl.limit(limits=threads):
            return solver._call_pardiso(upper, sides)

    def factor(run: Callable, full: sparse.csc_matrix) -> Callable:
        upper.data = full.data[entries]
        run(22, np.zeros(full.shape[0]))
        return lambda currents: run(33, currents.T).T

    settings = []
    for threads in {1, os.cpu_count()}:
        solver = PyPardisoSolver(mtype=2)
        solver.set_iparm(1, 1)  # no defaults, hence no refinement
        solver.set_iparm(2, 2)  # nested dissection by METIS
        upper.data = full.data[entries]
        call(solver, threads, 11, np.zeros(full.shape[0]))
        settings.append(partial(factor, partial(call, solver, threads)))
    return laplacian.tuned(network.weights, *settings)


SOLVERS = {"QDLDL": with_qdldl, "SuperLU": with_splu, "CHOLMOD": with_cholmod}
if PyPardisoSolver is not None:
    SOLVERS["PARDISO"] = with_pardiso
