"""Text as rows of cells: the separator, quotes, comments, padding and empty rows."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

from ...errors import InputError
from ..columns import only_numbered, says_source
from .decimals import is_number
from .limits import Limit

log = logging.getLogger(__name__)

Row: TypeAlias = tuple[int, list[str]]
"""Where a row starts in the text, and its trimmed cells up to the last that is not empty."""

HEAD_ROWS = 200
COMMENT_MARKS = ("#", "%", "//")

_ASCII_SPACES = " \t\r\v\f\x1c\x1d\x1e\x1f"
_LINE = re.compile(r"[^\n]+")
_REMARK = re.compile(r"[ \t]#(?:[ \t]|$)")
_QUOTED = r'"([^"]*(?:""[^"]*)*)"'
_HINT = re.compile(r'\A"?sep=([,;|\t])"?[,;]*\n')
# What may hold any character, and so says nothing about the separator.
_OPAQUE = re.compile(
    rf"(?:^[ \t]{{0,80}}(?:[#%]|//)|[ \t]#[ \t]).*|(?<![^\s,;|])(?:{_QUOTED}|\{{['}}].*)", re.M
)
_DECIMAL_COMMA = re.compile(r"(?<![^\s;|])-?[\d.]*,\d+(?:[eE][+-]?\d+)?(?![^\s;|])")


class Table:
    """A table that is read row by row, so that memory holds only its text and its first rows."""

    def __init__(
        self,
        text: str,
        separator: str | None = None,
        *,
        first_row: str | None = None,
        expected: Iterable[str] = (),
    ) -> None:
        """`first_row` is the user's word on it, and `expected` are nodes that the user named."""
        Limit.ROWS.check(text.count("\n"))
        hint = _HINT.match(text)
        self.text, self.first_row, self._expected = text, first_row, set(expected)
        self.separator = separator or (hint[1] if hint else _separator(text))
        """None for runs of white space."""
        self.comments: dict[int, str] = {}
        """The comment lines passed so far, by where they start."""
        if self.separator is None:
            self._cell = re.compile(rf"[^\S\n]*(?:{_QUOTED}(?!\S)|(\S*))([^\S\n]+)?")
        else:
            mark = re.escape(self.separator)
            pad = rf"[^\S\n{mark}]*"
            self._cell = re.compile(
                rf"{pad}(?:{_QUOTED}{pad}(?![^\n{mark}])|([^\n{mark}]*))({mark})?"
            )
        padding = "" if self.separator is None else _ASCII_SPACES.replace(self.separator, "")
        self._is_bare = (self.separator is None or text.isascii()) and not any(
            mark in text for mark in ('"', *COMMENT_MARKS, *padding)
        )
        """Whether there are no quotes, comments or padding to look out for."""
        self._start, self._margin = hint.end() if hint else 0, 0
        wide = [cells for _, cells in islice(self.rows(), HEAD_ROWS) if filled(cells) > 1]
        self._margin = min((next(i for i, c in enumerate(row) if c) for row in wide), default=0)
        self.head = list(islice(self.rows(), HEAD_ROWS))
        self._head_row_names()

    @property
    def likely_decimal(self) -> str | None:
        """Spreadsheets separate with semicolons because their decimal mark is the comma."""
        return "comma" if self.separator == ";" else None

    def line(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def rows(self, skip: int = 0) -> Iterator[Row]:
        return islice(self._rows(), skip, None)

    def split(self, line: str) -> list[str]:
        """The cells of a line that has no quotes."""
        if "#" in line:
            line = _REMARK.split(line, maxsplit=1)[0]
        return [cell.strip() for cell in line.split(self.separator)]

    def without_remark(self, cells: list[str], start: int) -> list[str]:
        """Between spaces, a word from `start` on that begins with # begins a comment."""
        if self.separator is not None:
            return cells
        return cells[: next((c for c in range(start, len(cells)) if cells[c][:1] == "#"), None)]

    def find_header(self, fits: Callable[[int, list[str]], bool]) -> tuple[list[str], int] | None:
        """The first row that `fits`, given its place and cells, and where the data begins.

        The header may also be the comment just above the data, as numpy and SNAP write it.
        """
        for place, (_, cells) in enumerate(self.head):
            if self.first_row != "data" and not any(map(is_number, cells)) and fits(place, cells):
                if any(self._is_data(above, place) for above in range(place)):
                    break
                return cells, place + 1
        for offset, first in self.head[:1]:
            for comment in [text for start, text in self.comments.items() if start < offset][-1:]:
                cells = self.split(comment.lstrip("#%/ \t"))
                if len(cells) == len(first) and fits(-1, cells):
                    return cells, 0
        return None

    def title_rows(self) -> int:
        """How many rows at the top have only one cell, and so cannot be data."""
        return next((i for i, (_, row) in enumerate(self.head) if filled(row) > 1), 0)

    def recurs(self, place: int, width: int | None = None) -> bool:
        """Whether one of this row's first cells occurs in another, as a node's name would."""
        own = set(self.head[place][1][:width]) - {""}
        if own & self._expected:
            return True
        if any(own.intersection(row) for i, (_, row) in enumerate(self.head) if i != place):
            return True
        if len(self.head) < HEAD_ROWS:
            return False
        mark = rf'\s"{re.escape(self.separator or "")}'
        cells = (rf"{c}(?<![^{mark}]{c})(?![^{mark}])" for c in map(re.escape, own))
        return any(re.compile(cell).search(self.text, self.head[-1][0]) for cell in cells)

    def _is_data(self, place: int, header_place: int) -> bool:
        """Whether a row above what looks like a header is of a kind with the rows of data."""
        cells, header = self.head[place][1], self.head[header_place][1]
        shape = _shape(cells)
        if filled(cells) < 2 or len(cells) != len(header):
            return False
        rows = len(self.head) - header_place - 1
        if header_place == 1 and says_source(header) and all(shape) and str(rows) in cells:
            return False  # the counts of nodes and edges
        below = [row for _, row in self.head[place + 1 :]]
        if below and not any(_shape(row) == shape for row in below[-20:]):
            return False
        return any(shape) or not says_source(header) or self.recurs(place)

    def _head_row_names(self) -> None:
        """R's write.table and a printed data frame number their rows, in a column with no name."""
        if len(self.head) < 2:
            return
        (start, header), *rows = self.head
        quoted = all(self.text[offset] == '"' for offset, _ in self.head)
        indented = self.separator is None and self.text[start] == " " != self.text[rows[0][0]]
        made_up = only_numbered(header) and not is_number(header[0])
        numbers = enumerate((row for _, row in rows), int(rows[0][1][0] != "0"))
        if (quoted or indented or made_up) and all(
            row[0] == str(number) and len(row) == len(header) + 1 for number, row in numbers
        ):
            header.insert(0, "")

    def note_title(self, rows: int) -> None:
        if rows > 0:
            last = self.line(self.head[rows - 1][0])
            log.warning("Skipped the title, which ends on line %d.", last)

    def _rows(self) -> Iterator[Row]:
        text, end, margin, longest = self.text, self._start, self._margin, Limit.LINE.most
        if self._is_bare and not margin:
            yield from self._bare_rows()
            return
        while match := _LINE.search(text, end):
            line, (start, end) = match[0], match.span()
            if end - start > longest:
                raise Limit.LINE.refusal()
            if line.lstrip().startswith(COMMENT_MARKS):
                self.comments[start] = line.strip()
                continue
            if '"' in line:
                cells, end = self._quoted_row(start)
            else:
                cells = self.split(line)
            while cells and not cells[-1]:
                cells.pop()
            # A spreadsheet puts quotes around a comment that contains the separator.
            if len(cells) > 1 or (cells and not cells[0].startswith(COMMENT_MARKS)):
                yield start, cells[margin:] if margin and not any(cells[:margin]) else cells

    def _bare_rows(self) -> Iterator[Row]:
        """`_rows` with fewer steps, for a table as programs write it."""
        separator, longest = self.separator, Limit.LINE.most
        for match in _LINE.finditer(self.text, self._start):
            if len(line := match[0]) > longest:
                raise Limit.LINE.refusal()
            cells = line.split(separator)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield match.start(), cells

    def _quoted_row(self, start: int) -> tuple[list[str], int]:
        cells, end = [], start
        while match := self._cell.match(self.text, end):
            (quoted, bare, more), end = match.groups(), match.end()
            Limit.LINE.check(end - start)
            if quoted is not None:
                cells.append(quoted.replace('""', '"').strip())
            elif bare.startswith('"') and bare.count('"') == 1:
                raise InputError(
                    f"A quote on line {self.line(start)} never closes. Is the file truncated?"
                )
            else:
                kept, *remark = _REMARK.split(f" {bare}", maxsplit=1)
                cells.append(kept.strip())
                if remark:
                    break
            if not more:
                break
        rest = _LINE.match(self.text, end)
        return cells, rest.end() if rest else end


def filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _shape(cells: Sequence[str]) -> list[bool]:
    return [is_number(cell) for cell in cells]


def _separator(text: str) -> str | None:
    sample = _OPAQUE.sub(lambda match: "" if match[0][0] not in '"{' else "q", text[: 2**20])
    lines = [line.strip(" \t,;|") for line in sample.split("\n")]
    lines = [line for line in lines if line][:HEAD_ROWS]
    data = slice(len(lines) // 2, None)  # whatever title there is, it is above these
    bare = [_without_padding(line) for line in lines]
    counts = {
        mark: sum(mark in line for line in bare)
        for mark in "\t;,|"
        if 2 * sum(mark in line for line in bare[data]) > len(bare[data])
    }
    if not counts:
        # Few rows, most of them broken, are better refused as what they are.
        return next(
            (mark for mark in "\t;," if bare and mark in bare[0] and " " not in bare[0]), None
        )
    mark = max(counts, key=counts.__getitem__)
    if mark == "\t" and len({len(line.split()) for line in lines}) == 1:
        aligned = any(line.count("\t") != lines[0].count("\t") or "\t\t" in line for line in lines)
        return None if aligned else mark
    return mark


def _without_padding(line: str) -> str:
    """The line without the commas of its decimals and the tabs beside its other separators."""
    if not _DECIMAL_COMMA.fullmatch(line):
        line = _DECIMAL_COMMA.sub("0", line)
    return "".join(piece.strip() for piece in re.split("([,;|])", line))
