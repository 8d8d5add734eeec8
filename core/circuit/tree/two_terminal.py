"""Compose two-terminal networks from single edges, with the paper's rules for their H2 norms."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from itertools import count
from numbers import Real

from ...errors import InputError
from ...network.model import Edge
from . import passes
from .decomposition import Kind


@dataclass(frozen=True, eq=False)
class TwoTerminal:
    """A series-parallel network between a source and a sink, made by `series` or `parallel`."""

    kind: Kind
    parts: tuple[TwoTerminal | float, ...] = field(repr=False)
    resistance: float
    """The effective resistance between the terminals."""

    @property
    def h2_squared(self) -> float:
        """H2² when one terminal leads and noise shakes the other."""
        return passes.h2_term(self.resistance)

    @property
    def h2(self) -> float:
        return math.sqrt(self.h2_squared)

    @property
    def edges(self) -> list[Edge]:
        """`(a, b, weight)` rows for a `Network`, between "source", "sink" and numbered nodes."""
        edges: list[Edge] = []
        numbers = map(str, count(1))
        pending: list[tuple[TwoTerminal | float, str, str]] = [(self, "source", "sink")]
        while pending:
            part, a, b = pending.pop()
            if not isinstance(part, TwoTerminal):
                edges.append((a, b, part))
            elif part.kind == "parallel":
                pending += [(branch, a, b) for branch in reversed(part.parts)]
            else:
                stops = [a, *(next(numbers) for _ in part.parts[1:]), b]
                pending += reversed(list(zip(part.parts, stops, stops[1:], strict=False)))
        return edges


def series(*parts: TwoTerminal | float) -> TwoTerminal:
    """Join each part's sink to the next one's source. A number is one edge of that weight.

    Resistances add, and so do squared H2 norms. The cost is the number of parts, whatever
    their size.

    >>> series(1, 0.5, parallel(1, 1)).resistance
    3.5
    """
    return _joined("series", passes.series_resistance, parts)


def parallel(*parts: TwoTerminal | float) -> TwoTerminal:
    """Join the parts' sources, and their sinks. A number is one edge of that weight.

    Resistances add in parallel, and so do squared H2 norms. The cost is the number of parts,
    whatever their size.

    >>> parallel(series(1, 1), 0.5).h2_squared
    0.5
    """
    return _joined("parallel", passes.parallel_resistance, parts)


def _joined(
    kind: Kind, rule: Callable[[float, float], float], given: tuple[TwoTerminal | float, ...]
) -> TwoTerminal:
    if not given:
        raise InputError(f"{kind}() needs at least one part.")
    for part in given:
        if not (isinstance(part, TwoTerminal) or (isinstance(part, Real) and 0 < part < math.inf)):
            raise InputError(
                f"{kind}() cannot join {part!r}. "
                "Give a positive finite weight, or a result of series() or parallel()."
            )
    parts = tuple(part if isinstance(part, TwoTerminal) else float(part) for part in given)
    resistances = (
        part.resistance if isinstance(part, TwoTerminal) else passes.leaf_resistance(part)
        for part in parts
    )
    resistance = reduce(rule, resistances)
    if not 0 < resistance < math.inf:
        raise InputError(f"The resistance of this {kind} join is beyond a floating-point number.")
    return TwoTerminal(kind, parts, resistance)
