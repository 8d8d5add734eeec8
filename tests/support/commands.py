"""Run the real `h2swarm` command."""

import json
import os
import re
import secrets
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from support.waiting import until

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


class Background:
    """A command that runs while the test goes on. The `start` fixture ends it."""

    def __init__(self, command, **options):
        self._out, self._err = (tempfile.TemporaryFile() for _ in range(2))  # noqa: SIM115
        self.process = subprocess.Popen(command, stdout=self._out, stderr=self._err, **options)

    @property
    def stdout(self):
        return os.pread(self._out.fileno(), 2**28, 0).decode()

    @property
    def stderr(self):
        return os.pread(self._err.fileno(), 2**28, 0).decode(errors="replace")

    def says(self, pattern):
        """Wait until standard error matches, and return the match."""

        def match():
            ended = self.process.poll() is not None
            found = re.search(pattern, self.stderr)
            assert found or not ended, f"ended without saying {pattern!r}:\n{self.stderr}"
            return found

        return until(match)

    def ends(self, code=0):
        """Wait for the end, and require that exit code and no traceback."""
        until(lambda: self.process.poll() is not None, limit=240)
        assert "Traceback" not in self.stderr, self.stderr
        assert self.process.returncode == code, self.stderr
        return self

    def json(self):
        return json.loads(self.stdout)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.kill()
        print(f"$ {self.process.args}\n{self.stderr[-4000:]}")  # pytest shows it on failure
        self._out.close()
        self._err.close()


def free_port():
    """One below the ephemeral range, so that no agent's socket takes it in the meantime."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port := 20_000 + secrets.randbelow(10_000)))
            return port
