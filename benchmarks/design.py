"""Choosing inputs beside a dense inverse, ranking beside `h2_norm`, and how good the search is."""

import logging
import math
from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_limits

from h2swarm import Evaluator, Network, design, generate, h2_norm, rank, read
from h2swarm.core.design import search
from h2swarm.core.design.bound import lower_bounds
from h2swarm.core.design.choosing import pose
from h2swarm.core.design.prices import State
from h2swarm.core.design.start import Start

from .measure import SHARED_NETWORKS, best_time, duration, table

SEEDS = 200


def dense_greedy(network: Network, count: int) -> float:
    """H2² with noise everywhere, by LAPACK's Cholesky inverse and rank-one updates in place."""
    size, (a, b) = len(network.followers), np.sort(network.ends, axis=1).T
    inverse = np.zeros((size, size), order="F")
    np.subtract.at(inverse, (a, b), network.weights)
    degrees = np.bincount(network.ends.ravel(), network.weights.repeat(2), size)
    np.fill_diagonal(inverse, degrees + network.grounding)
    inverse, _ = lapack.dpotrf(inverse, overwrite_a=True, clean=False)
    inverse, _ = lapack.dpotri(inverse, overwrite_c=True)  # the upper triangle alone, throughout

    squares = np.einsum("ij,ij->j", inverse, inverse) + np.einsum("ij,ij->i", inverse, inverse)
    squares -= inverse.diagonal() ** 2
    is_input = network.grounding > 0
    for _ in range(count):
        best = np.where(is_input, 0, squares / (1 + inverse.diagonal())).argmax()
        is_input[best] = True
        column = np.concatenate([inverse[:best, best], inverse[best, best:]])
        share = column / (1 + column[best])
        squares += share * (share * squares[best] - 2 * blas.dsymv(1.0, inverse, column))
        inverse = blas.dsyr(-1 / (1 + column[best]), column, a=inverse, overwrite_a=True)
    return float(np.trace(inverse)) / 2


def beside_dense(size: int) -> list[str]:
    network, theirs = generate("geometric", size, inputs=1, noise="all"), []
    greedy = partial(design, network, "add-inputs", 10, greedy=True)

    def rival() -> None:
        theirs.append(dense_greedy(network, 10))

    ours = dense = math.inf
    for _ in range(5 if size < 5_000 else 1):  # in turns, since this machine's speed drifts
        ours = min(ours, best_time(greedy))
        dense = min(dense, best_time(rival, budget=2))
        if size < 5_000:  # where two threads can lose to one, if they have to share a core
            with threadpool_limits(1):
                dense = min(dense, best_time(rival, 1))
    difference = abs(greedy().h2_squared / theirs[0] - 1)
    return [
        f"10 inputs among {size:,} geometric followers, greedy",
        duration(ours),
        f"a dense inverse: {duration(dense)}",
        f"{dense / ours:.3g}× as fast; H2² differs by {difference:.0e}",
    ]


def times() -> Iterator[list[str]]:
    yield from map(beside_dense, (2_000, 10_000))

    network = generate("series-parallel", 100_000, noise="all")
    one = best_time(Evaluator(network), 20)
    for how, greedy in ("greedy", True), ("with swaps and the bound", False):
        ours = best_time(partial(design, network, "add-inputs", 20, greedy=greedy), budget=4)
        job = f"20 inputs among 100,000 series-parallel followers, {how}"
        yield [job, duration(ours), f"one evaluation: {duration(one)}", f"{ours / one:.0f} of them"]

    if (path := SHARED_NETWORKS / "as20graph.txt").exists():
        for noise in "inputs", "all":
            network = read(path, inputs=[1, 3, 6], noise=noise)
            ours, one = (best_time(partial(job, network), 9) for job in (rank, h2_norm))
            job = f"`rank` of as20graph's {len(network.weights):,} edges, noise on {noise}"
            yield [job, duration(ours), f"`h2_norm`: {duration(one)}", f"{ours / one:.2g} of them"]


def small_network(seed: int) -> Network:
    """Of 8 to 14 followers, with weights up to 9 times apart and one input."""
    kind = ("geometric", "tree", "grid", "series-parallel", "ring")[seed % 5]
    return generate(kind, 8 + seed % 7, inputs=1, seed=seed, spread=3, noise="all")


def quality() -> Iterator[list[str]]:
    jobs = [
        ("3 inputs, from none", "add-inputs", 3, False),
        ("2 more edges", "add-edges", 2, True),
        ("3 edges fewer", "remove-edges", 3, True),
    ]
    for job, action, count, led in jobs:
        rows = []
        for seed in range(SEEDS):
            network = small_network(seed)
            if action == "remove-edges":  # trees and rings have too few to spare
                graph = nx.connected_watts_strogatz_graph(len(network.followers), 4, 0.5, seed=seed)
                network = Network(graph, inputs=[0], noise="all")
                weights = 3 ** np.random.default_rng(seed).uniform(-1, 1, len(network.weights))
                network = network.with_weights(weights)
            problem = pose(Start(network, led), action, None, None, 1.0)
            *_, greedy = search.greedy(State.swept(problem), count)
            bound = lower_bounds(problem, count)[-1] if problem.adds else np.nan
            found = np.array([greedy.h2_squared, search.swapped(greedy).h2_squared, bound])
            rows.append(found / search.try_all(problem, count).h2_squared - 1)
        *misses, gaps = np.transpose(rows)
        cells = [f"{np.mean(miss < 1e-9):.1%}, at worst {miss.max():+.2%}" for miss in misses]
        bounds = f"{np.median(gaps):+.1%}, at most {gaps.max():+.2%}" if problem.adds else ""
        yield [job, *cells, bounds]


if __name__ == "__main__":
    logging.disable()  # the notes on reading a file would break the table
    table("Designing the network", ["job", "h2swarm", "beside", "ratio"], times())
    header = ["job", "greedy finds the best", "with swaps", "the bound beside the best: median"]
    table(f"The search on {SEEDS} small networks, beside trying all", header, quality())
