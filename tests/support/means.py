"""Skip a test whose means are missing, unless CI has said that they are there."""

import os

import pytest


def require(means, present, reason):
    """`H2SWARM_TEST_MEANS` lists the means (docker, root, browser, …) that must not be missing."""
    if present:
        return
    if means in os.environ.get("H2SWARM_TEST_MEANS", "").split():
        pytest.fail(f"{means} should be available here, but {reason}")
    pytest.skip(reason)
