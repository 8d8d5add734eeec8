"""An experiment's CSV: one row for each run. Format 2 has the columns of format 1, and more."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, get_args

from ...core.errors import InputError
from ...core.network.formats.cells import csv_row, name_in
from ...core.network.formats.text import decode_text

VERSION = 2

Level: TypeAlias = float | str
"""One of the values that a factor takes."""

_FACTOR = "vary:"
"""How the name of a factor's column begins."""


@dataclass(frozen=True, kw_only=True)
class Row:
    """One run of an experiment. docs/experiments.md describes the fields.

    Times are in seconds, on the virtual clock if that is the backend.
    """

    version: int = VERSION
    parameter: str
    value: float | None
    seed: int
    backend: str
    method: str
    verdict: str
    rounds: int
    time: float
    messages: int
    resends: int
    recoveries: int
    recovery_mean: float | None
    recovery_max: float | None
    final_error: float | None
    problems: str
    # Since format 2
    bytes: int | None = None
    time_to_1pct: float | None = None
    excess_mean: float | None = None
    excess_max: float | None = None
    run: int | None = None
    study: str = ""
    release: str = ""
    factors: Mapping[str, Level] = field(default_factory=dict)


_FIELDS = [column for column in fields(Row) if column.name != "factors"]
COLUMNS = tuple(column.name for column in _FIELDS)


def csv_lines(rows: Sequence[Row]) -> Iterator[str]:
    factors = list(dict.fromkeys(name for row in rows for name in row.factors))
    yield csv_row([*COLUMNS, *(_FACTOR + name for name in factors)])
    for row in rows:
        cells = [*(getattr(row, column) for column in COLUMNS), *map(row.factors.get, factors)]
        yield csv_row(None if cell == "" else cell for cell in cells)


def read_rows(path: str | PathLike[str]) -> list[Row]:
    """Also as a spreadsheet saves it: with semicolons and decimal commas, or a title on top."""
    try:
        lines = decode_text(Path(path).read_bytes(), str(path)).splitlines(keepends=True)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    top = next((i for i, line in enumerate(lines) if "verdict" in line.lower()), 0)
    text = "".join(lines[top:])
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.split("\n")[0].count))
    rows = []
    try:
        header = [cell.strip().lower() for cell in next(reader, [])]
        for cells in reader:
            if any(cell.strip() for cell in cells) and [c.lower() for c in cells] != header:
                rows.append(_row(dict(zip(header, cells, strict=False))))
    except KeyError as error:
        raise InputError(f"{path}, line {top + reader.line_num}: it lacks {error}.") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {top + reader.line_num}: {error}.") from None
    if not rows:
        raise InputError(f"{path} holds no run of an experiment.")
    return rows


def _row(cells: dict[str, str]) -> Row:
    if (version := _value(cells["version"], int)) > VERSION:
        raise ValueError(
            f"it has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade h2swarm"
        )
    present = _FIELDS if version > 1 else _FIELDS[: COLUMNS.index("bytes")]
    values = {column.name: _value(cells[column.name], column.type) for column in present}
    factors = {
        name.removeprefix(_FACTOR): _value(cell, str if cell.strip()[0].isalpha() else float)
        for name, cell in cells.items()
        if name.startswith(_FACTOR) and cell.strip()
    }
    if version == 1 and values["value"] is not None:
        factors = {values["parameter"]: values["value"]}
    return Row(**values, factors=factors)


def _value(cell: str, kind: Any) -> Any:
    cell = cell.strip()
    if kind is str:
        return name_in(cell)
    if not cell and get_args(kind):
        return None
    whole = int in (kind, *get_args(kind))
    try:
        return int(cell) if whole else float(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"{cell!r} is not a {'whole ' * whole}number") from None
