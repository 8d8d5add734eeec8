"""Refuse a plan that cannot fit, before the system ends the process without a word."""

import math
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from .pattern import Pattern

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """The most bytes that this process could get, or infinity where the system does not tell."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        limits += _container_limits()
    return min(limit for limit in limits if limit > 0)


@cache
def _container_limits() -> list[int]:
    limits = []
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(Path(path).read_text()))
    return limits


def front_bytes(pivots: ArrayLike, neighbours: ArrayLike) -> float:
    """Three dual numbers for each slot and an index for each entry of a mesh, with some room."""
    pivots, neighbours = np.asarray(pivots, float), np.asarray(neighbours, float)
    return float(np.sum(48 * pivots * (pivots + neighbours) + 12 * neighbours**2))


def unavoidable_bytes(graph: Pattern) -> float:
    """What the largest front must need, if that cannot fit; otherwise 0.

    Planning a large expander to its end would itself take many minutes. But every order makes a
    clique of some separator of the graph. By the expander mixing lemma, such a set holds about
    (1 - μ)/(1 + μ) of all links, where μ is the second eigenvalue of the random walk. Power
    iteration approaches μ from below, so the bound only falls, and may stop once it fits.
    """
    degree, limit = graph.lengths, memory_limit()
    if front_bytes(len(degree), 0) <= limit:
        return 0.0
    share = degree / degree.sum()
    held = np.sort(share)[::-1].cumsum()
    walk = graph.matrix(len(graph)).astype(float)
    values = np.random.default_rng(0).standard_normal(len(degree))
    for _ in range(40):
        values -= share @ values
        values = walk @ values / (degree * np.sqrt(share @ values**2))
        mu = np.sqrt(share @ values**2)
        if (needed := front_bytes(held.searchsorted((1 - mu) / (1 + mu)), 0)) <= limit:
            return 0.0
    return needed


def require_memory(needed: float, core: int) -> None:
    if needed > (limit := memory_limit()):
        raise InputError(
            f"The network is too tangled for this machine: a core of {core:,} followers fills in, "
            f"which needs some {needed / 1e9:,.1f} GB or more, and there are "
            f"{limit / 1e9:,.1f} GB. Use a larger machine, or fewer long-range edges."
        )
