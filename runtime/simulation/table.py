"""An experiment's CSV: one row for each run."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from ...core.errors import InputError
from ...core.network.formats.cells import csv_row, name_in
from ...core.network.formats.text import decode_text

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Row:
    """Times are in seconds, on the virtual clock if that is the backend."""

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
    final_error: float
    problems: str


COLUMNS = tuple(field.name for field in fields(Row))


def csv_lines(rows: Iterable[Row]) -> Iterator[str]:
    yield csv_row(COLUMNS)
    for row in rows:
        yield csv_row(None if cell == "" else cell for cell in astuple(row))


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
            if any(cell.strip() for cell in cells):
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
    return Row(**{field.name: _value(cells[field.name], field.type) for field in fields(Row)})


def _value(cell: str, kind: Any) -> Any:
    cell = cell.strip()
    if kind is str:
        return name_in(cell)
    if not cell and get_args(kind):
        return None
    try:
        return int(cell) if kind is int else float(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"{cell!r} is not a {'whole ' * (kind is int)}number") from None
