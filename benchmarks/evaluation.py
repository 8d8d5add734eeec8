"""One evaluation (H2² and the whole gradient) beside QDLDL and SuperLU, each with its plan kept."""

from collections.abc import Callable, Iterator

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import splu

from h2swarm import Evaluator, Network, generate

from .measure import SHARED_NETWORKS, best_time, duration, table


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

    def figures(self, solve: Callable, block: int) -> tuple[float, np.ndarray]:
        """H2² and the gradient, from a solver that takes `block` right-hand sides at once."""
        trace, squared_drops = 0.0, np.zeros(len(self.a))
        for start in range(0, len(self.noisy), block):
            sources = self.noisy[start : start + block]
            currents = np.zeros((len(sources), self._matrix.shape[0]))
            currents[np.arange(len(sources)), sources] = 1
            for source, voltages in zip(sources, solve(currents), strict=True):
                trace += voltages[source]
                drops = voltages.take(self.a)
                drops -= voltages.take(self.b)
                drops *= drops
                squared_drops += drops
        return trace / 2, squared_drops / -2


def with_qdldl(network: Network) -> Callable:
    """`update` keeps the ordering and the symbolic factor. It solves for one side at a time."""
    laplacian = Laplacian(network, np.arange(len(network.followers)), upper=True)
    solver = qdldl.Solver(laplacian(network.weights), upper=True)

    def evaluate(weights: np.ndarray) -> tuple[float, np.ndarray]:
        solver.update(laplacian(weights), upper=True)
        return laplacian.figures(lambda currents: [solver.solve(currents[0])], 1)

    return evaluate


def with_splu(network: Network) -> Callable:
    """Symmetric mode without pivoting, on a matrix already in minimum-degree order."""
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    natural = Laplacian(network, np.arange(len(network.followers)), upper=False)
    place = splu(natural(network.weights), "MMD_AT_PLUS_A", **options).perm_c
    laplacian = Laplacian(network, place.astype(np.intp), upper=False)

    def evaluate(weights: np.ndarray, block: int) -> tuple[float, np.ndarray]:
        factor = splu(laplacian(weights), "NATURAL", **options)
        return laplacian.figures(lambda currents: factor.solve(currents.T).T, block)

    factor, currents = splu(laplacian(network.weights), "NATURAL", **options), laplacian.noisy
    sides = np.zeros((len(place), min(len(currents), 64)), order="F")
    sides[currents[:64], np.arange(sides.shape[1])] = 1

    def time_per_side(block: int) -> float:
        return best_time(lambda: factor.solve(sides[:, :block]), 3) / min(block, sides.shape[1])

    block = min((1, 4, 16, 64), key=time_per_side)
    return lambda weights: evaluate(weights, block)


def compare(name: str, network: Network, target: float | None) -> list[str]:
    weights, times, answers = network.weights, [], []
    for plan, repeats in (Evaluator, 15), (with_qdldl, 15), (with_splu, 15):
        evaluate, runs = plan(network), []
        times.append(best_time(lambda: runs.append(evaluate(weights)), repeats, 4.0))  # noqa: B023
        answers.append(runs[-1])
    (h2_squared, gradient), *others = answers
    for other_h2_squared, other_gradient in others:
        np.testing.assert_allclose(other_h2_squared, h2_squared, rtol=1e-7)
        np.testing.assert_allclose(other_gradient, gradient, atol=1e-6 * abs(gradient).max())
    ratio = min(times[1:]) / times[0]
    verdict = "" if target is None else f"{target:g}×{'' if ratio >= target else ', MISSED'}"
    return [name, *map(duration, times), f"{ratio:.3g}×", verdict]


def cases() -> Iterator[tuple[str, Network, float | None]]:
    for kind, size, inputs, target in [
        ("series-parallel", 100_000, 1000, 100),
        ("series-parallel", 100_000, 10, 1),
        ("ladder", 100_000, 1000, 50),
        ("ladder", 100_000, 2, 0.5),
        ("grid", 100**2, 100, 0.8),
        ("grid", 300**2, 100, 0.8),
        ("grid", 100**2, 2, None),
    ]:
        network = generate(kind, size, inputs=inputs, spread=2)
        yield f"{kind}, {size:,} followers, {inputs:,} inputs", network, target
    yield "grid, 10,000 followers, noise everywhere", generate("grid", 100**2, noise="all"), None
    if (path := SHARED_NETWORKS / "as20graph.txt").exists():
        edges = np.unique(np.sort(np.loadtxt(path, dtype=int), axis=1), axis=0)
        edges = edges[edges[:, 0] != edges[:, 1]]
        network = Network(edges.tolist(), inputs=[edges[0, 0]], noise="all")
        yield f"{path.name}, noise everywhere", network, 30
    else:
        print(f"Skipped {path.name}: {path.parent} is absent.")


if __name__ == "__main__":
    table(
        "One evaluation, plan reused",
        ["Network", "h2swarm", "QDLDL", "splu", "Against the faster", "Target"],
        (compare(*case) for case in cases()),
    )
