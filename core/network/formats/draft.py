"""Collect nodes and edges as a reader meets them, and apply the rules for names and weights."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ...errors import InputError, counted, listing, logger, suggestion
from ..model import Floats, Graph
from ..names import spelled_as_in
from .contents import Contents, Options
from .decimals import is_number, parse_numbers
from .limits import Limit

log = logger(__name__)

_AXES = (("x", "y", "z"), ("longitude", "latitude"))


class Draft:
    """A graph while it is read. Of an edge's attributes it keeps only the weight, as text."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.weight_name = "weight" if options.weight is None else options.weight
        self.directed = False
        self.index: dict[str, int] = {}
        self.numeric: dict[str, None] = {}
        """The names of the other attributes that held a number, in order."""
        self._labels: dict[str, str] = {}
        self._positions: dict[str, tuple[float, ...]] = {}
        self._ends: list[int] = []
        self._weights: list[str] = []

    def add_node(self, name: str, label: str | None, attributes: Mapping[str, object]) -> None:
        """Declare a node. Once one is declared, the ends of all edges must be."""
        if name in self._labels:
            raise InputError(f"Two nodes have the id {name!r}. Give each its own.")
        self._labels[name] = label or ""
        self.index.setdefault(name, len(self.index))
        Limit.NODES.check(len(self.index))
        if position := _position(attributes):
            self._positions[name] = position

    def add_edge(self, a: str, b: str, weight: str) -> None:
        """`weight` is empty if the edge has none."""
        index = self.index
        self._ends += index.setdefault(a, len(index)), index.setdefault(b, len(index))
        self._weights.append(weight)

    @property
    def edge_count(self) -> int:
        return len(self._weights)

    def ends_after_first(self) -> tuple[set[str], set[str]]:
        """The sources and the targets of all edges but the first."""
        names = list(self.index)
        return {names[i] for i in self._ends[2::2]}, {names[i] for i in self._ends[3::2]}

    def weight_in(self, attributes: Mapping[str, object]) -> str:
        """The weight among an edge's attributes, whose name may be in any case."""
        weight, wanted = attributes.get(self.weight_name), self.weight_name.casefold()
        if weight is None:
            for name, value in attributes.items():
                if value is not None and name.casefold() == wanted:
                    weight = value
                elif name not in self.numeric and _holds_number(value):
                    self.numeric[name] = None
        return "" if weight is None else str(weight).strip()

    def contents(
        self,
        *,
        unit_default: bool = False,
        by_label: bool = False,
        likely_decimal: str | None = None,
    ) -> Contents:
        """The finished graph.

        Args:
            unit_default: the format says that an edge without a weight has weight 1.
            by_label: name the nodes by their labels, if all have one and no two the same.
        """
        Limit.NODES.check(len(self.index))
        Limit.EDGES.check(len(self._weights))
        if self._labels and len(self.index) > len(self._labels):
            self._match_ends()
        uses = Counter(self._labels.values())
        ids = {label: n for n, label in self._labels.items() if label and uses[label] == 1}
        names, positions = list(self.index), self._positions
        if by_label and len(ids) == len(names):
            positions = {self._labels[name]: point for name, point in positions.items()}
            names, ids = [self._labels[name] for name in names], {}
        fallback = self.options.default_weight
        if unit_default and self.weight_name.casefold() == "weight":
            self.options.note_own_default()
            fallback = 1.0
        graph = Graph(names, np.array(self._ends, np.intp).reshape(-1, 2), np.empty(0))
        return Contents(
            Graph(names, graph.ends, self._parse_weights(graph, fallback, likely_decimal)),
            "directed" if self.directed else "plain",
            positions=positions,
            labels=ids,
        )

    def _match_ends(self) -> None:
        """An edge may know the declared node 2 as 2.0, but any other end must be declared."""
        names = spelled_as_in(self._labels, list(self.index))
        if unknown := [name for name in names if name not in self._labels]:
            raise InputError(f"Edges end at nodes that it does not list: {listing(unknown)}.")
        self.index = {name: i for i, name in enumerate(dict.fromkeys(names))}
        self._ends = [self.index[names[end]] for end in self._ends]

    def _parse_weights(
        self, graph: Graph, fallback: float | None, likely_decimal: str | None
    ) -> Floats:
        def edge(e: int) -> str:
            return "edge {!r}-{!r}".format(*(graph.names[end] for end in graph.ends[e]))

        cells = self._weights
        if cells and not any(cells):
            return np.full(len(cells), self._uniform_weight(fallback))
        weights = parse_numbers(
            cells, lambda e: f"weight of the {edge(e)}", self.options.decimal, likely_decimal
        )
        missing = [e for e in np.flatnonzero(np.isnan(weights)).tolist() if not cells[e]]
        if missing and fallback is None:
            raise InputError(
                f"The weight is missing from {len(missing):,} of {counted(len(cells), 'edge')}, "
                f"first from the {edge(missing[0])}. If the file is not truncated, "
                "fill it in or give --default-weight."
            )
        weights[missing] = fallback
        return weights

    def _uniform_weight(self, fallback: float | None) -> float:
        """The weight of all edges, when none has its own."""
        if self.options.weight is not None:
            raise InputError(
                f"No edge has a number called {self.weight_name!r}, which --weight names. "
                + (suggestion(self.weight_name, self.numeric) if self.numeric else "Leave it out.")
            )
        weight = 1.0 if fallback is None else fallback
        others = f" --weight picks one of the numeric attributes: {listing(self.numeric, 20)}."
        log.warning("No edge has a weight, so each gets %g.%s", weight, others * bool(self.numeric))
        return weight


def _holds_number(value: object) -> bool:
    return is_number(value.strip()) if isinstance(value, str) else type(value) in (int, float)


def _position(attributes: Mapping[str, object]) -> tuple[float, ...] | None:
    """A node's coordinates. They serve only for drawing, so unusable ones are no error."""
    values = {name.casefold(): value for name, value in attributes.items()}
    candidates: Iterable[object] = (
        values.get("pos"),
        *([values[axis] for axis in axes if axis in values] for axes in _AXES),
    )
    for point in candidates:
        if isinstance(point, Sequence) and not isinstance(point, str) and len(point) in (2, 3):
            with suppress(TypeError, ValueError, OverflowError):
                if all(math.isfinite(float(value)) for value in point):
                    return tuple(map(float, point))
    return None
