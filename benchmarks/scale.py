"""The real command on a million followers and on twenty, and the cost of planning."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from h2swarm import Evaluator, generate

from .measure import best_time, duration, table

H2SWARM = str(Path(sys.executable).with_name("h2swarm"))
MILLION = 1_000_000

# Only the call is timed: not the start of Python, nor the freeing of what was loaded.
JSON_LOAD = """import json, sys, time
start = time.perf_counter()
loaded = json.load(open(sys.argv[1]))
print(time.perf_counter() - start)"""


def planning(kind: str, size: int, inputs: int, noise: str) -> list[str]:
    """The first evaluation finishes the plan, so its extra time counts too."""
    network = generate(kind, size, inputs=inputs, spread=2, noise=noise)
    first, evaluation = best_time(lambda: Evaluator(network)(), 3), best_time(Evaluator(network))
    name, plan = (
        f"{kind}, {size:,} followers, {inputs:,} inputs, noise on {noise}",
        first - evaluation,
    )
    return [name, duration(plan), duration(evaluation), f"{plan / evaluation:.1f}"]


def generated(path: Path, *recipe: str) -> Path:
    subprocess.run([H2SWARM, "generate", *recipe, "--out", path], check=True, capture_output=True)
    return path


def timed(command: list[str | Path], output: Path) -> tuple[float, int]:
    """The seconds and the peak bytes of a whole process."""
    with output.open("w") as file:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, f"{command} exited with {process.returncode}"
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def optimised(path: Path, *options: str) -> list[str]:
    """The whole command, from reading the file to printing the JSON, in turns with `json.load`."""
    result, runs, loads = path.with_name("result.json"), [], []
    for _ in range(3):
        loads.append(float(subprocess.check_output([sys.executable, "-c", JSON_LOAD, path])))
        runs.append(timed([H2SWARM, "optimize", path, "--json", *options], result))
    with result.open() as output:  # only the head: a child's peak counts its parent's size too
        head = json.loads(output.read(2000).partition(', "settings"')[0] + "}")
    assert head["converged"]
    (seconds, peak), load = min(runs), min(loads)
    figures = [duration(seconds), duration(load), f"{seconds / load:.1f}×", f"{peak / 1e9:.2f} GB"]
    return [f"`{' '.join(options)}`", head["rounds"], *figures]


def start_up(folder: Path) -> Iterator[list[str]]:
    ladder = generated(folder / "ladder.json", "ladder", "20")
    grid = generated(folder / "grid.json", "grid", "400")
    commands = {
        "`python -c 'import numpy'`": [sys.executable, "-c", "import numpy"],
        "`norm`, a ladder of 20": [H2SWARM, "norm", ladder],
        "`optimize`, a ladder of 20": [H2SWARM, "optimize", ladder],
        "`optimize`, a grid of 400": [H2SWARM, "optimize", grid],
    }
    for name, command in commands.items():
        yield [name, duration(min(timed(command, folder / "output")[0] for _ in range(7)))]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table("Whole commands on small files", ["Command", "Time"], start_up(Path(folder)))
        recipe = ["series-parallel", str(MILLION), "--inputs", "1000"]
        path = generated(Path(folder, "million.json"), *recipe)
        runs = [["--rule", "sqrt-decay"], ["--rule", "monotone", "--noise", "all"]]
        table(
            "`optimize --json` on a million series-parallel followers (targets: 4×, 2 GB)",
            ["Options", "Rounds", "Time", "`json.load`", "Ratio", "Peak memory"],
            (optimised(path, *options) for options in runs),
        )
    cases = [
        ("series-parallel", MILLION, 1000, "inputs"),
        ("series-parallel", MILLION, 1000, "all"),
        ("series-parallel", 100_000, 10, "inputs"),
        ("ladder", 100_000, 2, "inputs"),
        ("grid", 300**2, 100, "inputs"),
    ]
    table(
        "Planning (target: at most 15 evaluations)",
        ["Network", "Planning", "Evaluation", "Ratio"],
        (planning(*case) for case in cases),
    )
