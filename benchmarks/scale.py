"""The cost of planning, in evaluations, and a million followers optimised by the real command."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from h2swarm import Evaluator, generate

from .measure import best_time, duration, table

H2SWARM = str(Path(sys.executable).with_name("h2swarm"))
MILLION = 1_000_000


def planning(kind: str, size: int, inputs: int, noise: str) -> list[str]:
    network = generate(kind, size, inputs=inputs, spread=2, noise=noise)
    plan, evaluation = best_time(lambda: Evaluator(network), 3), best_time(Evaluator(network))
    name = f"{kind}, {size:,} followers, {inputs:,} inputs, noise on {noise}"
    return [name, duration(plan), duration(evaluation), f"{plan / evaluation:.1f}"]


def optimised(path: Path, *options: str) -> list[str]:
    """The whole command, from reading the file to printing the JSON."""
    result = path.with_name("result.json")
    start = time.perf_counter()
    with result.open("w") as output:
        command = [H2SWARM, "optimize", path, "--json", *options]
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, f"{command} exited with {process.returncode}"
    with result.open() as output:  # only the head: a child's peak counts its parent's size too
        head = json.loads(output.read(2000).partition(', "settings"')[0] + "}")
    assert head["converged"]
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return [f"`{' '.join(options)}`", head["rounds"], duration(seconds), f"{peak / 1e9:.2f} GB"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "million.json")
        recipe = ["series-parallel", str(MILLION), "--inputs", "1000", "--out", path]
        subprocess.run([H2SWARM, "generate", *recipe], check=True, capture_output=True)
        runs = [["--rule", "sqrt-decay"], ["--rule", "monotone", "--noise", "all"]]
        table(
            "`h2swarm optimize` on a million series-parallel followers (target: 2 GB)",
            ["Options", "Rounds", "Time", "Peak memory"],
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
