"""Run the named benchmarks, or all, each in a process of its own."""

import subprocess
import sys

NAMES = [
    "evaluation",
    "scale",
    "peers",
    "tree",
    "design",
    "loading",
    "swarm",
    "blocks",
    "goodput",
    "recovery",
    "gossip",
    "prediction",
    "jobs",
    "features",
    "page",
]


def main() -> None:
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES:
            sys.exit(f"Unknown benchmark {name!r}. The choices are {', '.join(NAMES)}.")
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)


main()
