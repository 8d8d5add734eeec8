"""Networks whose answers are known: `exact.json` was computed with 80 digits."""

import json
from pathlib import Path

from h2swarm import Network

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "tests" / "samples"
EXACT = json.loads((SAMPLES / "exact.json").read_text())
SERIES_PARALLEL = [name for name, case in EXACT.items() if case["all_input_series_parallel"]]


def exact_network(name):
    return Network(**EXACT[name]["network"])
