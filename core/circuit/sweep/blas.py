"""Keep BLAS on one thread where more would only wait for each other.

A mesh takes thousands of products that are just large enough for BLAS to share out. That gains
nothing on an idle machine, and on a busy one each product waits for a thread that has no core.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

_ONE_THREAD = range(32, 2000)
"""Widths of a front. BLAS shares out nothing in a narrower one, and gains in a wider one."""

_limiting = Lock()
"""The limit is the whole process's: two callers must not restore each other's."""


@contextmanager
def threads_for(width: int) -> Iterator[None]:
    """The right number of threads for a core whose widest front has so many nodes."""
    if width not in _ONE_THREAD or not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
            yield
    finally:
        _limiting.release()


@cache
def _controller(with_scipy: bool) -> Any:
    """It knows the libraries that were loaded when it was made, and scipy has its own BLAS."""
    return ThreadpoolController()
