"""An experiment on two cores beside one: the whole command, with the start of its workers."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from h2swarm import generate, write

from .measure import duration, table

PLAN = Path(__file__).resolve().parents[1] / "examples" / "faults" / "lossy-radio.toml"
STUDY = "--vary method=sweep,gossip --vary drop.rate=0,0.1,0.2 --rule monotone --seeds 24"


def timed(network: Path, jobs: int) -> tuple[float, bytes]:
    command = sys.executable, "-m", "h2swarm", "experiment", network, "--faults", PLAN
    start = time.perf_counter()
    done = subprocess.run(
        [*command, *STUDY.split(), "--jobs", str(jobs)], check=True, capture_output=True
    )
    return time.perf_counter() - start, done.stdout


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(generate("grid", 16, inputs=2, noise="all"), grid := Path(folder, "grid.json"))
        (one, rows), (two, again) = timed(grid, 1), timed(grid, 2)
    if rows != again:
        raise RuntimeError("The two tables differ.")
    figures = [len(rows.splitlines()) - 1, duration(one), duration(two), f"{one / two:.2f}×"]
    table("An experiment on 16 followers", ["runs", "--jobs 1", "--jobs 2", "ratio"], [figures])
