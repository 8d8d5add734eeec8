"""Timing and printing, the same for every benchmark."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

SHARED_NETWORKS = Path(__file__).resolve().parents[2] / "shared" / "networks"


def best_time(work: Callable[[], object], repeats: int = 5, budget: float = 10.0) -> float:
    """The least wall time of several runs, stopping early once `budget` seconds are spent."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
