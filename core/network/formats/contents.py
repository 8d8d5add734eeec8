"""What every reader is told, and what it hands back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from ...errors import InputError, logger, suggestion
from ..model import Graph, Network, Noise

log = logger(__name__)

MATRICES = ("adjacency", "laplacian", "grounded")
EDGE_LISTS = ("edges", "two-mode")
FORMATS = (
    *("json", "csv", *EDGE_LISTS, *MATRICES, "positions", "npy", "mat", "mtx"),
    *("graphml", "gexf", "gml", "pajek", "matpower", "crazyswarm", "k7"),
)
FIRST_ROWS = ("header", "data")
NEGATIVE_REACTANCES = ("absolute", "drop")
REPEATS = ("parallel", "once")
DECIMALS = ("point", "comma")
_CHOICES = {
    "format": FORMATS,
    "repeats": REPEATS,
    "decimal": DECIMALS,
    "first_row": FIRST_ROWS,
    "negative_reactances": NEGATIVE_REACTANCES,
}

Listing: TypeAlias = Literal["plain", "directed", "circuits", "exact"]
"""What a repeated pair of nodes may mean in a file.

In a `plain` or `directed` file it may be one edge seen from both ends. In the other two it is
always a parallel edge, and an `exact` file, which h2swarm wrote, needs no note to say so.
"""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The user's word on how to read a file; `reading.read` describes each field."""

    format: str | None = None
    weight: str | None = None
    default_weight: float | None = None
    resistances: bool = False
    repeats: str | None = None
    radius: float | None = None
    decimal: str | None = None
    encoding: str | None = None
    first_row: str | None = None
    sheet: str | None = None
    negative_reactances: str | None = None
    taps: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value, flag = getattr(self, name), name.replace("_", "-")
            if value is not None and value not in choices:
                raise InputError(f"Unknown --{flag} {value!r}. {suggestion(str(value), choices)}")
        if self.radius is not None and not 0 < self.radius < math.inf:
            raise InputError(f"--radius must be a positive finite number, not {self.radius}.")
        if self.default_weight is not None and not 0 <= self.default_weight < math.inf:
            raise InputError(
                f"--default-weight must be finite and zero or more, not {self.default_weight}."
            )

    def note_own_default(self) -> None:
        """For a format in which an edge without a weight has weight 1."""
        if self.default_weight not in (None, 1):
            log.warning("Ignored --default-weight: this format has its own default, which is 1.")

    def refuse(self, *names: str, because: str) -> None:
        """Refuse options that mean nothing for this file: ignoring them would mislead."""
        for name in names:
            if getattr(self, name) is not None and getattr(self, name) is not False:
                raise InputError(f"Leave out --{name.replace('_', '-')}: {because}.")


@dataclass(frozen=True)
class Contents:
    """A file's edges as listed, with whatever else it says about the network."""

    graph: Graph
    listing: Listing = "plain"
    inputs: tuple[str, ...] = ()
    leaders: tuple[str, ...] = ()
    noise: Noise = "inputs"
    positions: Mapping[str, Sequence[float]] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    """Other names by which the user may call a node."""
    diagonal: Mapping[str, float] = field(default_factory=dict)
    """The leader links on a matrix's diagonal, until they join the roles that the user gives."""

    def network(self, drop_unreachable: bool = False) -> Network:
        return Network(
            self.graph,
            inputs=self.inputs,
            leaders=self.leaders,
            noise=self.noise,
            positions=self.positions,
            drop_unreachable=drop_unreachable,
        )
