"""Wait for a condition, never for a fixed time. The limits only keep a failure from hanging."""

import asyncio
import time

import pytest

LIMIT = 120


def until(condition, limit=LIMIT):
    """The first true value of `condition()`."""
    end = time.monotonic() + limit
    while not (value := condition()):
        if time.monotonic() > end:
            pytest.fail(f"still false after {limit} s: {condition}")
        time.sleep(0.02)
    return value


async def eventually(condition, limit=LIMIT):
    """The same for a coroutine function."""

    async def poll():
        while not (value := await condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        return value

    return await asyncio.wait_for(poll(), limit)
