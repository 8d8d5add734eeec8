"""Every version of Python finds the same weights. `make test-pythons` runs this in each."""

import json
import subprocess
import sys

import pytest

from support.cases import ROOT

USUAL = ROOT / ".venv"

PROGRAM = """
import json, subprocess, sys
import h2swarm

def swarm(*options):
    command = [sys.executable, "-m", "h2swarm", "run", sys.argv[1], "--backend", "virtual"]
    return json.loads(subprocess.check_output([*command, "--json", *options]))["weights"]

print(json.dumps({
    "swarms": [swarm("--method", "tree"), swarm("--method", "sweep", "--rule", "monotone")],
    "gossip": [weight for _, _, weight in swarm("--method", "gossip")],
    "alone": h2swarm.optimize(h2swarm.read(sys.argv[1]), rounds=30).network.weights.tolist(),
}))
"""


@pytest.mark.skipif(
    not USUAL.exists() or USUAL.samefile(sys.prefix), reason="there is no other Python to compare"
)
def test_the_weights_are_those_of_the_usual_environment(nested_file):
    here, usual = (
        json.loads(subprocess.check_output([python, "-c", PROGRAM, nested_file]))
        for python in (sys.executable, USUAL / "bin" / "python")
    )
    assert here["swarms"] == usual["swarms"]
    assert here["gossip"] == pytest.approx(usual["gossip"], rel=1e-9)  # it promises no last bit
    assert here["alone"] == pytest.approx(usual["alone"], rel=1e-12)  # numpy's versions differ
