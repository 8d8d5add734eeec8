"""What asyncio gained in Python 3.11, also on 3.10, which ROS 2 Humble comes with.

There, a time-out raises `asyncio.TimeoutError`, which is not yet the built-in class. So catch
that one: in later versions the two are the same.
"""

import asyncio
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

if sys.version_info >= (3, 11):
    from asyncio import Runner, timeout
else:
    from async_timeout import timeout
    from backports.asyncio.runner import Runner

__all__ = ["run", "timeout"]

T = TypeVar("T")


def run(work: Coroutine[Any, Any, T]) -> T:
    """`asyncio.run` on a selector loop. Windows' default loop cannot watch ZeroMQ's sockets."""
    with Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(work)
