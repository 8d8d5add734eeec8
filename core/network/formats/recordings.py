"""What was recorded over time: where followers went, and how well their radios heard each other.

Both are tables with a header. Times are seconds or ISO 8601 dates, and count from the earliest.
"""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import TypeVar

import numpy as np

from ...errors import InputError, listing
from ..columns import column_key
from ..graph import Graph
from ..model import Floats
from ..names import respelled
from .cells import name_in
from .contents import Contents, Options
from .decimals import is_number, parse_numbers
from .source import load
from .table import Table
from .text import decode_text

T = TypeVar("T")

USABLE = 0.5
"""Two radios of a trace are neighbours if each hears this share of the other's packets."""

_TIME = ("time", "t", "datetime", "timestamp", "seconds")
_TRACK_COLUMNS = {
    "time": _TIME,
    "name": ("name", "id", "node", "drone", "robot", "agent", "follower"),
    **{axis: (axis,) for axis in "xyz"},
}
_TRACE_COLUMNS = {
    "time": _TIME,
    "from": ("from", "src", "source", "sender"),
    "to": ("to", "dst", "target", "receiver"),
    "pdr": ("pdr", "ratio", "delivery", "deliveryratio"),
    "channel": ("channel",),
}
_OPTIONAL = ("z", "channel")
_FARTHEST = 1e100
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|[A-Z]+[!?])")
"""In the first column it makes its row look like a comment."""


@dataclass(frozen=True, eq=False)
class Tracks:
    rows: Mapping[str, Floats]
    """For each name, rows of a time and two or three coordinates, by rising time."""

    @property
    def end(self) -> float:
        return max(float(track[-1, 0]) for track in self.rows.values())

    def position(self, name: str, time: float) -> tuple[float, ...]:
        """On the straight line between two rows. Before the first and after the last it stands."""
        times, *axes = self.rows[name].T
        return tuple(float(np.interp(time, times, axis)) for axis in axes)


@dataclass(frozen=True, eq=False)
class Trace:
    names: tuple[str, ...]
    links: Mapping[tuple[int, int], tuple[Floats, Floats]]
    """For a sender and a receiver: rising times, and the delivery ratio from each of them on."""

    def delivery(self, time: float) -> Floats:
        """By sender and receiver. A link's first measurement also holds before it was made."""
        return self._matrix(lambda times, ratios: _held(times, ratios, time))

    def neighbours(self) -> Graph:
        """An edge of weight 1 wherever the mean ratio is usable in both directions."""
        mean = self._matrix(lambda _, ratios: ratios.mean())
        ends = np.argwhere(np.triu(np.minimum(mean, mean.T) >= USABLE, 1))
        return Graph(list(self.names), ends, np.ones(len(ends)))

    def _matrix(self, of_link: Callable[[Floats, Floats], Floats | float]) -> Floats:
        matrix = np.zeros((len(self.names),) * 2)
        for ends, link in self.links.items():
            matrix[ends] = of_link(*link)
        return matrix


def read_tracks(path: str) -> Tracks:
    """From a table of `time,name,x,y` and perhaps `z`."""
    return _read(path, _tracks)


def read_trace(path: str, channel: int | None = None) -> Trace:
    """From a K7 file, or a table of `time,from,to,pdr`.

    Without a `channel`, a link's ratio is its mean over all channels, as for radios that hop.
    """
    return _read(path, lambda text: _trace(text, channel))


def read_k7(text: str, options: Options) -> Contents:
    """A trace as a network."""
    options.refuse("weight", "default_weight", because="the edges of a K7 file have weight 1")
    return Contents(_trace(text, None).neighbours())


def _read(path: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(decode_text(load(path), "The file"))
    except InputError as error:
        raise InputError(f"Cannot read {path}. {error}") from None


def _tracks(text: str) -> Tracks:
    columns = _Columns(text, _TRACK_COLUMNS)
    axes = [columns.numbers(axis, -_FARTHEST, _FARTHEST) for axis in "xyz" if axis in columns.cells]
    rows = np.column_stack([columns.times(), *axes])
    by_name = _in_order(respelled(columns.names("name")), rows[:, 0])
    return Tracks({name: rows[found] for name, found in by_name.items()})


def _trace(text: str, channel: int | None) -> Trace:
    columns = _Columns(_without_k7_header(text), _TRACE_COLUMNS)
    times, ratios = columns.times(), columns.numbers("pdr", 0, 1)
    ends = respelled(columns.names("from") + columns.names("to"))
    senders, receivers = ends[: len(times)], ends[len(times) :]
    channels = np.array(columns.cells.get("channel") or [""] * len(times))
    used = sorted({*channels.tolist()} - {""}) or [""]
    if channel is not None:
        if str(channel) not in used:
            has = f"Its channels are {listing(used)}." if any(used) else "Leave out 'channel'."
            raise InputError(f"It has no channel {channel}. {has}")
        used = [str(channel)]

    names = sorted(set(ends), key=lambda name: (len(name), name))  # 9 before 10
    index, links = {name: i for i, name in enumerate(names)}, {}
    for (a, b), rows in _in_order(list(zip(senders, receivers, strict=True)), times).items():
        total, own = np.zeros(len(rows)), channels[rows]
        for one in used:  # a row without a channel is for all, and one never listed delivers 0
            if len(on_it := rows[(own == one) | (own == "")]):
                total += _held(times[on_it], ratios[on_it], times[rows])
        links[index[a], index[b]] = times[rows], total / len(used)
    return Trace(tuple(names), links)


def _without_k7_header(text: str) -> str:
    """The line of JSON says nothing that the rows do not. An empty one keeps their numbers."""
    first, newline, rest = text.partition("\n")
    if not first.lstrip().startswith("{"):
        return text
    try:
        json.loads(first)
    except (ValueError, RecursionError):
        raise InputError("Its first line is not the JSON that a K7 file begins with.") from None
    return newline + rest


def _held(times: Floats, values: Floats, at: Floats | float) -> Floats:
    held: Floats = values[np.maximum(times.searchsorted(at, side="right") - 1, 0)]
    return held


def _in_order(keys: Sequence[T], times: Floats) -> dict[T, np.typing.NDArray[np.intp]]:
    """The rows of each key, by rising time."""
    groups: dict[T, list[int]] = {}
    for row in times.argsort(kind="stable").tolist():
        groups.setdefault(keys[row], []).append(row)
    return {key: np.array(rows) for key, rows in groups.items()}


class _Columns:
    """The wanted columns of a table, each under any of its usual names."""

    def __init__(self, text: str, wanted: Mapping[str, Sequence[str]]) -> None:
        table = self._table = Table(text)
        required = [column for column in wanted if column not in _OPTIONAL]

        def places(header: list[str]) -> dict[str, int]:
            keys = [column_key(cell) for cell in header]
            return {c: keys.index(n) for c, names in wanted.items() for n in names if n in keys}

        found = table.find_header(lambda _, cells: places(cells).keys() >= {*required})
        if found is None:
            raise InputError(f"It needs a header that names the columns {','.join(required)}.")
        header, first_row = found
        rows = [row for row in table.rows(first_row) if row[1] != header]
        for offset, comment in table.comments.items():
            if _SPREADSHEET_ERROR.fullmatch(cell := table.split(comment)[0]):
                raise InputError(f"Line {table.line(offset)} has a spreadsheet's error, {cell}.")
        if not rows:
            raise InputError("It has no rows below its header.")
        self._offsets = [offset for offset, _ in rows]
        self.cells = {
            column: [cells[place] if place < len(cells) else "" for _, cells in rows]
            for column, place in places(header).items()
        }
        for offset, cells in rows:
            if len(cells) > len(header):
                raise InputError(f"Line {table.line(offset)} has more cells than the header.")
        for column in required:
            if "" in self.cells[column]:
                place = self._place(column, self.cells[column].index(""))
                raise InputError(f"The {place} is missing. Is the file truncated?")

    def names(self, column: str) -> list[str]:
        return [name_in(cell) for cell in self.cells[column]]

    def numbers(self, column: str, least: float, most: float) -> Floats:
        cells, likely = self.cells[column], self._table.likely_decimal
        values = parse_numbers(cells, lambda row: self._place(column, row), None, likely)
        for row in np.flatnonzero(~((least <= values) & (values <= most)))[:1]:
            raise InputError(
                f"The {self._place(column, row)} is {cells[row]!r}, and must be a number from "
                f"{least:g} to {most:g}."
            )
        return values

    def times(self) -> Floats:
        cells = self.cells["time"]
        if is_number(cells[0]):
            seconds = self.numbers("time", -_FARTHEST, _FARTHEST)
        else:
            rows = {cell: row for row, cell in enumerate(cells)}
            dates = {cell: self._seconds(row) for cell, row in rows.items()}
            seconds = np.array([dates[cell] for cell in cells])
        return seconds - float(seconds.min())

    def _seconds(self, row: int) -> float:
        cell = self.cells["time"][row]
        # Python 3.10 takes no Z, and only fractions of three or six digits.
        whole, point, rest = cell.replace("Z", "+00:00").partition(".")
        zone = rest.lstrip("0123456789")
        try:
            date = datetime.fromisoformat(whole + zone)
        except ValueError:
            raise InputError(
                f"The {self._place('time', row)} is {cell!r}. Write seconds, or a date such as "
                "2018-01-11T16:32:22."
            ) from None
        fraction = float(f"0{point}{rest.removesuffix(zone)}")
        return date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp() + fraction

    def _place(self, column: str, row: int) -> str:
        return f"{column!r} on line {self._table.line(self._offsets[row])}"
