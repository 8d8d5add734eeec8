"""JSON text for millions of edges, with no list or tuple for each and no slow `repr` of a float."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from json.encoder import encode_basestring_ascii

import msgspec
import numpy as np

from ..model import Floats, Network

_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Verbatim:
    """A JSON value that is text already."""

    pieces: Sequence[str]


def dumped(value: object) -> Iterator[str]:
    """`json.dumps` in pieces, where a dictionary may hold `Verbatim` values.

    >>> "".join(dumped({"a": {"b": numbers(np.array([0.5, 2]))}, "c": None}))
    '{"a": {"b": [0.5, 2.0]}, "c": null}'
    """
    if isinstance(value, Verbatim):
        yield from value.pieces
    elif isinstance(value, dict) and not {Verbatim, dict}.isdisjoint(map(type, value.values())):
        for place, (key, inner) in enumerate(value.items()):
            yield f"{', ' if place else '{'}{json.dumps(key)}: "
            yield from dumped(inner)
        yield "}"
    else:
        yield json.dumps(value)


def numbers(values: Floats) -> Verbatim:
    """A list of finite numbers, each in the fewest digits that read back to the same bits."""
    return Verbatim([msgspec.json.encode(values.tolist()).decode().replace(",", ", ")])


def edge_rows(network: Network, separator: str) -> list[str]:
    """`[a, b, weight]` for each adaptable edge, in runs that `separator` is to join as well."""
    names = np.array(list(map(encode_basestring_ascii, network.followers)), object)
    runs = []
    for start in range(0, len(network.weights), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        weights = msgspec.json.encode(network.weights[rows].tolist())[1:-1].decode().split(",")
        cells = ["", ", ", "", ", ", "", f"]{separator}["] * len(weights)
        cells[0::6], cells[2::6] = names[network.ends[rows].T].tolist()
        cells[4::6], cells[-1] = weights, "]"
        runs.append("[" + "".join(cells))
    return runs


def listed(items: Sequence[str], separator: str = ", ", brackets: Sequence[str] = "[]") -> Verbatim:
    """A list of values that are text already."""
    pieces = [piece for item in items for piece in (separator, item)]
    return Verbatim([brackets[0], *pieces[1:], brackets[1]] if items else ["[]"])
