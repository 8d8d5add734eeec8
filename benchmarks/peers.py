"""`h2_norm` beside networkx and python-control, and `optimize` beside CVXPY and L-BFGS-B.

Each tool's set-up is included.
"""

import math
import warnings
from collections.abc import Callable, Iterator

import control
import cvxpy
import networkx as nx
import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

from h2swarm import Network, generate, h2_norm, optimize
from h2swarm.core.circuit.rules import RULES, OptimizerSettings

from .measure import best_time, duration, table
from .solvers import with_qdldl

TOL = 1e-6


def incidence(network: Network) -> np.ndarray:
    identity = np.eye(len(network.followers))
    return identity[network.ends[:, 0]] - identity[network.ends[:, 1]]


def norm_by_networkx(network: Network) -> float:
    """One call for the resistances from the leaders to everyone."""
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(network.edges)
    graph.add_weighted_edges_from((name, "leaders", w) for name, _, w in network.leader_links)
    resistances = nx.resistance_distance(graph, "leaders", weight="weight", invert_weight=False)
    return math.sqrt(sum(resistances[network.followers[i]] for i in network.noisy) / 2)


def norm_by_control(network: Network) -> float:
    """The Gramian itself: `control.norm` gives infinity if it rounds an eigenvalue below zero."""
    across, sources = incidence(network), np.eye(len(network.followers))[:, network.noisy]
    laplacian = across.T * network.weights @ across + np.diag(network.grounding)
    return math.sqrt(np.trace(control.lyap(-laplacian, sources @ sources.T)))


def optimum_by_cvxpy(network: Network) -> float:
    """Thomson's principle as a second-order cone program, which needs no semidefinite cone."""
    across, sources = incidence(network), np.eye(len(network.followers))[:, network.noisy]
    inputs = np.flatnonzero(network.grounding)
    weights, heat = cvxpy.Variable(len(across)), cvxpy.Variable(len(across))
    currents = cvxpy.Variable((len(across), len(network.noisy)))
    to_leaders = sources - across.T @ currents
    constraints = [
        weights >= OptimizerSettings.min_weight,
        to_leaders[np.flatnonzero(network.grounding == 0)] == 0,
        # heat × weight ≥ ‖currents‖² on each edge
        cvxpy.SOC(heat + weights, cvxpy.vstack([2 * currents.T, (heat - weights)[None]])),
    ]
    leaving = cvxpy.sum_squares(np.diag(network.grounding[inputs] ** -0.5) @ to_leaders[inputs])
    objective = (cvxpy.sum(heat) + leaving + cvxpy.sum_squares(weights)) / 2
    return cvxpy.Problem(cvxpy.Minimize(objective), constraints).solve(cvxpy.CLARABEL)


def optimum_by_lbfgs(network: Network, enough: float) -> float:
    """It proves nothing, so it is told the optimum and stops as soon as it has `enough`."""
    evaluate = with_qdldl(network)

    def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
        h2_squared, gradient = evaluate(weights)
        return h2_squared + (weights * weights).sum() / 2, gradient + weights

    def stop(intermediate_result) -> None:
        if intermediate_result.fun <= enough:
            raise StopIteration

    floor, options = Bounds(OptimizerSettings.min_weight), {"ftol": 0, "gtol": 0, "maxfun": 2000}
    with threadpool_limits(1):
        return minimize(
            objective, network.weights, jac=True, bounds=floor, callback=stop, options=options
        ).fun


def beside_lbfgs(kind: str, size: int, inputs: int, noise: str) -> list[str]:
    """The time until the objective is within `TOL` of its least value."""
    network = generate(kind, size, inputs=inputs, noise=noise)
    least = optimize(network, rule="monotone", tol=TOL / 1000).objective
    ways = [
        *(lambda rule=rule: optimize(network, rule=rule, tol=TOL).objective for rule in RULES),
        lambda: optimum_by_lbfgs(network, least * (1 + TOL)),
    ]
    cells = [f"{kind}, {size:,} followers, {inputs} inputs, noise on {noise}"]
    for way in ways:
        found = []
        seconds = best_time(lambda: found.append(way()), 3, 1.0)  # noqa: B023
        excess = found[-1] / least - 1
        assert excess > -TOL, "the two do not minimise the same function"
        cells.append(duration(seconds) + (f", gave up {excess:.0e} above" if excess > TOL else ""))
    return cells


def compare(network: Network, tolerance: float, ways: dict[str, Callable]) -> Iterator[list[str]]:
    """A row for each way to the same number, against the first."""
    reference = None
    for name, way in ways.items():
        answer, seconds = way(network), best_time(lambda way=way: way(network))
        reference = reference or (answer, seconds)
        np.testing.assert_allclose(answer, reference[0], rtol=tolerance)
        yield [name, f"{answer:.10g}", duration(seconds), f"{seconds / reference[1]:.3g}×"]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # `compare` checks it
    norms = {"h2swarm": h2_norm, "networkx": norm_by_networkx, "python-control": norm_by_control}
    table(
        "The H2 norm of 1,000 series-parallel followers with 10 inputs",
        ["Tool", "H2", "Time", "Time over h2swarm's"],
        compare(generate("series-parallel", 1000, inputs=10, spread=2), 1e-8, norms),
    )
    optimisers = {
        "h2swarm, monotone": lambda network: optimize(network, rule="monotone").objective,
        "h2swarm, sqrt-decay": lambda network: optimize(network).objective,
        "CVXPY with Clarabel": optimum_by_cvxpy,
    }
    for noise in "inputs", "all":
        table(
            f"The optimum of 50 series-parallel followers with 5 inputs, noise on {noise}",
            ["Tool", "Objective", "Time", "Time over the first"],
            compare(generate("series-parallel", 50, inputs=5, noise=noise), 1e-6, optimisers),
        )
    cases = [
        ("series-parallel", 10_000, 10, "inputs"),
        ("grid", 50**2, 2, "inputs"),
        ("grid", 30**2, 4, "all"),
    ]
    table(
        f"To within {TOL:g} of the optimum",
        ["Network", *RULES, "L-BFGS-B on QDLDL"],
        (beside_lbfgs(*case) for case in cases),
    )
