"""What encryption, fault tolerance and the journal each add to a fault-free round."""

import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

from h2swarm import generate
from h2swarm.runtime.faults.model import Fault, FaultPlan

from .measure import duration, table
from .rounds import round_time

PAIRS = 7
NEVER = FaultPlan((Fault("crash", at_round=10**9),))


def compare(name: str, with_it: Callable[[], float], without: Callable[[], float]) -> list[str]:
    """Alternating runs, since this machine's speed drifts."""
    pairs = [(with_it(), without()) for _ in range(PAIRS)]
    ratios = sorted(a / b for a, b in pairs)
    medians = (duration(statistics.median(side)) for side in zip(*pairs, strict=True))
    spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
    return [name, *medians, f"{statistics.median(ratios):.2f}×", spread]


def rows() -> Iterator[list[str]]:
    network = generate("series-parallel", 16, inputs=3)

    def seconds(**options: object) -> float:
        return round_time(network, 1_000, method="sweep", **options)[0]

    def journalled() -> float:
        with tempfile.TemporaryDirectory() as state:
            return seconds(state=state)

    yield compare("encryption", seconds, partial(seconds, encrypted=False))
    # A time-out of days leaves one heartbeat an agent, at the start, and no watch on the others.
    yield compare(
        "heartbeats, and a fault plan that waits",
        partial(seconds, faults=NEVER),
        partial(seconds, heartbeat_timeout=1e6),
    )
    yield compare("the journal", journalled, seconds)


if __name__ == "__main__":
    title = f"A fault-free round (sweep, 16 agents; medians of {PAIRS} pairs)"
    table(title, ["feature", "with", "without", "ratio", "range"], rows())
