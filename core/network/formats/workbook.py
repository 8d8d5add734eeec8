"""A sheet of an Excel or OpenDocument workbook, as CSV text for the readers of tables.

calamine reads the cells. It holds a sheet as one dense rectangle and ends the process if that does
not fit in memory, and it gives an error such as #N/A as an empty cell, which a matrix would take
for 0. So a pass over the XML measures each sheet first, and notes the cells without a value.
"""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from xml.parsers import expat

from ...errors import InputError, listing, suggestion
from .contents import Options
from .limits import Limit

Attributes: TypeAlias = dict[str, str]

_REFERENCE = re.compile(r"([A-Z]{1,7})([0-9]{1,10})", re.I)
_NEEDS_QUOTES = re.compile(r'[",\n\r#%]|^//')
_ERROR, _UNCOMPUTED = "#ERROR", "#UNCOMPUTED"


@dataclass
class _Survey:
    """How far one sheet reaches, and what to show in its cells that have no value."""

    rows: int = 0
    columns: int = 0
    flaws: dict[tuple[int, int], str] = field(default_factory=dict)

    def reach(self, rows: int, columns: int) -> None:
        if rows > self.rows or columns > self.columns:
            self.rows, self.columns = max(rows, self.rows), max(columns, self.columns)
            Limit.CELLS.check(self.rows * self.columns)


def sheet_text(data: bytes, options: Options) -> str:
    """The sheet that `options` names, or the only visible one that has a table."""
    try:
        return _sheet_text(data, options)
    except (InputError, MemoryError, KeyboardInterrupt, ImportError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise InputError(
            f"It is a zip archive or a workbook that is truncated or damaged ({error}). "
            "Save it again, or save the sheet as CSV."
        ) from None


def _sheet_text(data: bytes, options: Options) -> str:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        surveys = _surveys(archive)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    filled = [name for name in shown if name in surveys and surveys[name].rows]
    filled = [name for name in filled if surveys[name].columns > 1] or filled  # no sheet of notes
    if options.sheet is None and len(filled) != 1:
        raise InputError(
            f"It has several sheets: {listing(filled)}. Pick one with --sheet."
            if filled
            else "It is empty."
        )
    name = filled[0] if options.sheet is None else str(options.sheet)
    if name not in surveys:
        raise InputError(f"It has no sheet called {name!r}. {suggestion(name, surveys)}")
    rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    for (row, column), flaw in surveys[name].flaws.items():
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = flaw
    mark = "," if options.decimal == "comma" else "."
    lines, size = [], 0
    for cells in rows:
        lines.append(",".join(_cell(value, mark) for value in cells))
        Limit.BYTES.check(size := size + len(lines[-1]))
    return "\n".join([*lines, ""])


def _cell(value: object, decimal_mark: str) -> str:
    text = str(value)
    if isinstance(value, float):  # a sheet keeps the node 2 as 2.0
        text = text.removesuffix(".0").replace(".", decimal_mark)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _surveys(archive: zipfile.ZipFile) -> dict[str, _Survey]:
    """Each sheet by its name."""
    Limit.BYTES.check(sum(member.file_size for member in archive.infolist()))
    members = archive.namelist()
    if "content.xml" in members:
        return _survey_ods(archive)
    if "xl/workbook.xml" not in members:
        if any(member.endswith(".npy") for member in members):
            raise InputError("It is an .npz archive. Save with numpy.save or scipy.io.mmwrite.")
        raise InputError("It is a zip archive, but no .xlsx or .ods workbook. Unpack it.")
    sheets: dict[str, str] = {}
    parts: dict[str, str] = {}

    def start(tag: str, attributes: Attributes) -> None:
        if tag == "sheet":
            sheets[attributes["name"]] = attributes["id"]
        elif tag == "Relationship":
            parts[attributes["Id"]] = "xl/" + attributes["Target"].lstrip("/").removeprefix("xl/")

    _parse(archive, "xl/workbook.xml", start)
    _parse(archive, "xl/_rels/workbook.xml.rels", start)
    by_part = {part: _survey_xlsx(archive, part) for part in {parts[id] for id in sheets.values()}}
    return {name: by_part[parts[id]] for name, id in sheets.items()}


def _survey_xlsx(archive: zipfile.ZipFile, part: str) -> _Survey:
    survey, row, column, kind = _Survey(), 0, 0, ""
    awaits_value = False

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal row, column, kind, awaits_value
        awaits_value = tag == "v"
        if tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif tag == "c":
            column, kind = column + 1, attributes.get("t", "")
            if "r" in attributes:
                row, column = _place(attributes["r"])
        elif tag in ("v", "is", "f"):
            survey.reach(row, column)
            if kind == "e" or (tag == "f" and kind != "str"):
                survey.flaws[row, column] = _ERROR if kind == "e" else _UNCOMPUTED

    def text(_: str) -> None:
        if awaits_value and kind != "e":
            survey.flaws.pop((row, column), None)

    _parse(archive, part, start, text)
    return survey


def _place(reference: str) -> tuple[int, int]:
    """The row and column of `B7`, counted from 1."""
    match = _REFERENCE.fullmatch(reference)
    if match is None:
        raise ValueError(f"{reference!r} is no cell")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column


def _survey_ods(archive: zipfile.ZipFile) -> dict[str, _Survey]:
    surveys: dict[str, _Survey] = {}
    survey, top, row, column = _Survey(), 0, 0, 0

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal survey, top, row, column
        if tag == "table":
            # calamine loads all of this format's sheets at once.
            Limit.CELLS.check(sum(other.rows * other.columns for other in surveys.values()))
            survey, row = surveys.setdefault(attributes.get("name", ""), _Survey()), 0
        elif tag == "table-row":
            top, column = row + 1, 0
            row += int(attributes.get("number-rows-repeated", 1))
        elif tag in ("table-cell", "covered-table-cell"):
            left = column + 1
            column += int(attributes.get("number-columns-repeated", 1))
            kind = attributes.get("value-type")
            if kind or attributes.keys() & {"formula", "value", "string-value"}:
                survey.reach(row, column)
            if kind == "error" or (kind is None and "formula" in attributes):
                survey.flaws[top, left] = _ERROR if kind else _UNCOMPUTED

    _parse(archive, "content.xml", start)
    return surveys


def _parse(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """Call `start` for each element, with no prefix on its name or on those of its attributes."""

    def element(tag: str, attributes: Attributes) -> None:
        start(tag.rpartition(":")[2], {k.rpartition(":")[2]: v for k, v in attributes.items()})

    def entity(*_: object) -> None:
        raise InputError("It declares XML entities, which are unsafe. Save the sheet as CSV.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = element, text
    parser.EntityDeclHandler = entity
    with archive.open(member) as file:
        while chunk := file.read(2**20):
            parser.Parse(chunk)
    parser.Parse(b"", True)
