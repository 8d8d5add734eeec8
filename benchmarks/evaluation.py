"""One evaluation (H2² and the whole gradient) beside sparse solvers, each with its plan kept."""

from collections.abc import Iterator

import numpy as np

from h2swarm import Evaluator, Network, generate

from .measure import SHARED_NETWORKS, best_time, duration, table
from .solvers import SOLVERS


def compare(name: str, network: Network, target: float | None) -> list[str]:
    weights, times, answers = network.weights, [], []
    for plan in Evaluator, *SOLVERS.values():
        evaluate, runs = plan(network), []
        times.append(best_time(lambda: runs.append(evaluate(weights)), 15, 1.0))  # noqa: B023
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
        ("ladder", 100_000, 2, 1.2),
        ("grid", 100**2, 100, 0.8),
        ("grid", 300**2, 100, 0.8),
        ("grid", 100**2, 2, 0.9),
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
        ["Network", "h2swarm", *SOLVERS, "Against the fastest", "Target"],
        (compare(*case) for case in cases()),
    )
