"""Refuse a plan that cannot fit, before the system ends the process without a word."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """The most bytes that this process could get, or infinity where the system does not tell."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        for path in _CONTAINER_LIMITS:
            with suppress(OSError, ValueError):  # absent, or "max"
                limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, core: int) -> None:
    if needed > (limit := memory_limit()):
        raise InputError(
            f"The network is too tangled for this machine: a core of {core:,} followers fills in, "
            f"which needs at least {needed / 1e9:,.1f} GB, and there are {limit / 1e9:,.1f} GB. "
            "Use a larger machine, or a network with fewer long-range edges."
        )
