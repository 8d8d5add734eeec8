"""`h2swarm norm --method tree` on ladders: ten times the size should cost ten times as much."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .measure import duration, table

H2SWARM = str(Path(sys.executable).with_name("h2swarm"))


def cost(size: int, folder: Path) -> tuple[float, float]:
    """The least CPU seconds and peak megabytes of three runs, reading the file included."""
    file = folder / f"{size}.json"
    generate = [H2SWARM, "generate", "ladder", str(size), "--out", file]
    subprocess.run(generate, check=True, capture_output=True)
    costs = []
    for _ in range(3):
        command = [H2SWARM, "norm", file, "--method", "tree"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"The norm of a ladder of {size:,} failed.")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        costs.append((usage.ru_utime + usage.ru_stime, peak / 1e6))
    return min(seconds for seconds, _ in costs), min(megabytes for _, megabytes in costs)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        costs = {size: cost(size, Path(folder)) for size in (2, 20_000, 200_000)}
    # Start-up is most of a small run, and would flatter the ratio.
    (base_time, base_memory), *large = costs.values()
    (time, memory), (tenfold_time, tenfold_memory) = (
        (seconds - base_time, megabytes - base_memory) for seconds, megabytes in large
    )
    rows = [[f"{size:,}", duration(t), f"{m:.0f} MB"] for size, (t, m) in costs.items()]
    growth = [f"{tenfold_time / time:.1f}×", f"{tenfold_memory / memory:.1f}×"]
    table(
        "The tree method on a ladder",
        ["Followers", "CPU time", "Peak memory"],
        [*rows, ["200,000 against 20,000, without start-up", *growth]],
    )


if __name__ == "__main__":
    main()
