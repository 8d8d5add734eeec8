import re
import subprocess
import sys

import pytest

from h2swarm import Network, optimize
from support.cases import ROOT


@pytest.mark.parametrize(("flags", "near"), [([], 1e-4), (["--gossip"], 1e-2)])
def test_the_measured_variance_is_the_predicted_one(flags, near):
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / "robots.py", *flags], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    predicted, measured, error = map(float, re.findall(r"\d+\.\d+", done.stdout))
    network = Network(map(tuple, ["ab", "bc", "cd", "de", "bd"]), inputs=["a", "e"], noise="all")
    assert predicted == pytest.approx(optimize(network, rule="monotone").h2_squared, abs=near)
    # Measured at Euler's steps it would be over 9% too high, which this error cannot hide.
    assert abs(measured - predicted) < error < 0.02 * predicted
