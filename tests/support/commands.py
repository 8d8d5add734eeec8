"""Run the real `h2swarm` command."""

import json
import subprocess
import sys
from pathlib import Path

H2SWARM = str(Path(sys.executable).with_name("h2swarm"))


def h2swarm(*arguments, code=0, **options):
    """Run to the end, and require that exit code and no traceback."""
    done = subprocess.run(
        [H2SWARM, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def h2swarm_json(*arguments, **options):
    return json.loads(h2swarm(*arguments, "--json", **options).stdout)
