"""Loading a large CSV beside networkx, and how time and memory grow with the file."""

import logging
import resource
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import networkx as nx
import numpy as np

from h2swarm.core.network.formats.reading import read

from .measure import best_time, duration, table

SIZES = (100_000, 1_000_000, 5_000_000)


def save_edges(path: Path, edges: int) -> None:
    """A ring with random chords, in random order, with weights of full precision."""
    random, nodes = np.random.default_rng(0), edges // 4
    a = np.arange(edges) % nodes
    steps = np.where(np.arange(edges) < nodes, 1, random.integers(2, nodes // 2, edges))
    rows = zip(a, (a + steps) % nodes, random.uniform(0.1, 10, edges), strict=True)
    path.write_text("".join(random.permutation([f"n{a},n{b},{w}\n" for a, b, w in rows])))


def ours(path: Path) -> object:
    return read(path, inputs=["n0"])


def networkx(path: Path) -> object:
    return nx.read_weighted_edgelist(path, delimiter=",")


def cost(load: Callable[[Path], object], warm_up: Path, path: Path) -> tuple[float, float]:
    """Seconds, and the megabytes that loading adds to this process's peak."""
    logging.disable(logging.WARNING)  # a few chords repeat, which would get a note each time
    load(warm_up)
    before = peak_megabytes()
    time = best_time(lambda: load(path), repeats=1)
    memory = peak_megabytes() - before
    if time < 15:  # a longer run averages out the noise by itself
        time = min(time, best_time(lambda: load(path), repeats=2))
    return time, memory


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def rows(folder: Path) -> Iterator[list[str]]:
    small, path = folder / "small.csv", folder / "edges.csv"
    # A process inherits its parent's peak, so this one does no large work itself.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        save_edges(small, 100)
        for edges in SIZES:
            fresh.submit(save_edges, path, edges).result()
            (time, memory), (their_time, their_memory) = (
                fresh.submit(cost, load, small, path).result() for load in (ours, networkx)
            )
            yield [
                f"{edges:,}",
                f"{path.stat().st_size / 1e6:.0f} MB",
                duration(time),
                duration(their_time),
                f"{time / their_time:.2f}",
                f"{time / edges * 1e6:.1f} µs",
                f"{memory:.0f} MB",
                f"{their_memory:.0f} MB",
            ]


def main() -> None:
    header = ["Edges", "File", "h2swarm", "networkx", "Ratio", "Per edge", "Memory", "networkx's"]
    with tempfile.TemporaryDirectory() as folder:
        table("Loading a CSV, beside read_weighted_edgelist", header, rows(Path(folder)))


if __name__ == "__main__":
    main()
