"""A follower in a plain `with` serves a program that has no event loop, and blocks."""

import socket
import threading

import pytest

from h2swarm import Follower, InputError, RunError
from support.commands import free_port
from support.waiting import until


def test_a_blocking_program_reads_the_final_weights(lab):
    coordinator = lab.coordinator()
    lab.agents("bcdefghi")
    with Follower("a", lab.address) as follower:
        edges = coordinator.ends().json()["weights"]
        until(lambda: follower.links and follower.links.converged)
    own = {b if a == "a" else a: weight for a, b, weight in edges if "a" in (a, b)}
    assert follower.links.weights == own
    assert "h2swarm" not in [thread.name for thread in threading.enumerate()]


def test_a_failure_is_logged_at_once_and_raised_when_the_block_ends(caplog):
    nobody = Follower("a", f"tcp://127.0.0.1:{free_port()}", retry_for=0.2)
    with pytest.raises(RunError) as failure, nobody:
        until(lambda: any(record.levelname == "ERROR" for record in caplog.records))
    assert str(failure.value) in caplog.text


def test_a_follower_that_cannot_start_raises_before_the_block():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        follower = Follower("a", f"tcp://127.0.0.1:{free_port()}", port=taken.getsockname()[1])
        with pytest.raises(InputError, match="in use"), follower:
            pytest.fail("the block ran")
