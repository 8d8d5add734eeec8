"""How long a real swarm takes to recover, beside its heartbeat time-out."""

import statistics
from collections.abc import Iterator

from h2swarm import experiment, generate
from h2swarm.runtime.options import SwarmOptions

from .measure import duration, table

RUNS = 3
CASES = [
    ("an agent is killed, and its launcher sees it", {"kind": "kill", "agent": "5"}, "restart"),
    ("an agent freezes, and is restarted", {"kind": "pause", "agent": "5"}, "restart"),
    ("an agent freezes, and others take over", {"kind": "pause", "agent": "5"}, "reassign"),
    ("the coordinator crashes", {"kind": "crash"}, "restart"),
]


def rows() -> Iterator[list[object]]:
    network = generate("series-parallel", 16, inputs=3)
    for name, fault, on_loss in CASES:
        plan = [fault | {"at_round": 5}]
        for timeout in (1.0, SwarmOptions.heartbeat_timeout):
            options = {"on_loss": on_loss, "heartbeat_timeout": timeout, "rounds": 10}
            results = experiment(network, plan, seeds=RUNS, backend="processes", **options)
            if any(row.verdict != "pass" for row in results):
                raise RuntimeError(f"The checker failed: {results}")
            took = statistics.median(row.recovery_max for row in results)
            yield [name, duration(timeout), duration(took), f"{took / timeout:.2f}×"]


if __name__ == "__main__":
    title = f"From a fault to the next committed round (16 agents; medians of {RUNS})"
    table(title, ["fault", "time-out", "recovery", "ratio"], rows())
