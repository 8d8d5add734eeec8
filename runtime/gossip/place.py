"""What a gossiping follower is told about itself, checked once on the way in."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import InputError
from ...protocol.datagrams import LARGEST, MAX_NAME, MAX_SLOTS, Position
from ...protocol.messages import Terms
from ..state.names import check_names

PACE = 0.05
"""Seconds from one exchange to the next, by default."""


@dataclass(frozen=True, kw_only=True)
class Place:
    """A follower's place in the swarm. Any of it may change from one exchange to the next."""

    leader_weight: float = 0.0
    noisy: bool = True
    slot: int | None = None
    """If None, it is drawn from the name."""
    addresses: tuple[str, ...] = ()
    """Where to look for neighbours. Whoever else calls is answered too."""
    broadcast: str | None = None
    allowed: frozenset[str] | None = None
    position: Position | None = None
    radius: float | None = None
    starts: Mapping[str, float] = field(default_factory=dict)
    """By neighbour: the first weight of an edge, where a network file gives one."""
    strands: Mapping[str, int] = field(default_factory=dict)
    """By neighbour: how many parallel edges lead there, if several. Each has the same weight."""

    def __post_init__(self) -> None:
        _require("--leader-weight", self.leader_weight, 0, 1e20)
        object.__setattr__(self, "leader_weight", float(self.leader_weight))
        if self.radius is not None:
            _require("--radius", self.radius, 0, LARGEST)

    def admits(self, name: str, position: Position | None) -> bool:
        """Whether that follower may be a neighbour. With a radius, both need a position."""
        if self.allowed is not None and name not in self.allowed:
            return False
        if self.radius is None:
            return True
        if position is None or self.position is None:
            return False
        return math.dist(position, self.position) <= self.radius


def check_name(name: str) -> None:
    check_names(name)
    if len(name.encode()) > MAX_NAME:
        raise InputError(
            f"The name {name!r} is too long for gossip, whose datagrams have room for {MAX_NAME} "
            "bytes. Shorten it."
        )


def check_slot(slot: int | None, slots: int) -> None:
    if slot is not None and not (isinstance(slot, Integral) and 0 <= slot < slots):
        raise InputError(f"--slot must be a whole number from 0 to {slots - 1}, not {slot!r}.")


def terms_of(settings: OptimizerSettings, slots: int, pace: float) -> Terms:
    if not (isinstance(slots, Integral) and 1 <= slots <= MAX_SLOTS):
        raise InputError(f"--slots must be a whole number from 1 to {MAX_SLOTS}, not {slots!r}.")
    _require("--pace", pace, 0.001, 3_600)
    _require("--penalty", settings.penalty, 1e-20, 1e20)
    _require("--min-weight", settings.min_weight, 1e-20, 1e20)
    _require("--max-weight", settings.max_weight or 1, 1e-20, 1e20)
    bounds = settings.min_weight, settings.max_weight
    return Terms(settings.penalty, *bounds, settings.period, int(slots), float(pace))


def differences(ours: Terms, theirs: Terms) -> str:
    """`penalty 2.0 (here 1.0)`, for each setting that differs."""
    pairs = ((key, getattr(theirs, key), getattr(ours, key)) for key in Terms.__struct_fields__)
    return ", ".join(f"{key} {a} (here {b})" for key, a, b in pairs if a != b)


def position_of(point: Any) -> Position | None:
    """Three coordinates from two or three."""
    if point is None:
        return None
    try:
        numbers = [] if isinstance(point, str) else [float(number) for number in point]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    if len(numbers) not in (2, 3) or not all(abs(number) <= LARGEST for number in numbers):
        raise InputError(f"A position is 2 or 3 finite numbers, not {point!r}.")
    x, y, z, *_ = *numbers, 0.0
    return x, y, z


def names_of(names: Any) -> frozenset[str] | None:
    """A lone string or number is one name, never a list of letters."""
    if names is None:
        return None
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return frozenset(map(str, names if several else [names]))


def _require(flag: str, value: Any, least: float, most: float) -> None:
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f"{flag} must be a number from {least:g} to {most:g}, not {value!r}.")
