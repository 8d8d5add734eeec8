"""The tables of a MATPOWER case, after the simple arithmetic that the case does on them.

Many cases list their lines in ohms, and convert them below the table:

    Vbase = mpc.bus(1, BASE_KV) * 1e3;
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);

Nothing is run. Assignments of numbers, + - * / ^ and parts of the two tables are followed. Any
other assignment makes its target unknown, and that is an error only for a column that is read.
"""

import ast
import re
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError, counted
from ..model import Floats, Indices
from .decimals import parse_numbers

# Block comments, line comments, the rest of a continued line, and strings.
_NO_CODE = re.compile(
    r"^[ \t]*%\{[ \t]*$(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z)"
    r"|[%#].*|\.\.\..*\n?|('[^'\n]*'|\"[^\"\n]*\")",
    re.M,
)
_PUNCTUATION = re.compile(r"\[[^\[\]]*\]|[\[\](){};,\n]")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*(?:\((.{0,400}?)\))?\s*([-+*/^]?)=(?!=)\s*", re.S)
_ROWS_AND_COLUMNS = re.compile(r"(.*),\s*(\[[^\]]*\]|[^,()\[\]]+)\s*", re.S)
_OUTPUTS = re.compile(r"\[([^\]]*)\]\s*=\s*(\w+)")
_OPENS_BLOCK = re.compile(r"(?:if|for|parfor|while|switch|try)\b")
_CLOSES_BLOCK = re.compile(r"end(?:if|for|while|switch|_try_catch)?")
_KEEPS_BRANCHES = re.compile(r"(?:scale_load|toggle_\w+)\s*\(")
_LONGEST_EXPRESSION = 400
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
# What MATPOWER's index functions return, in their order.
_INDEX_FUNCTIONS = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P "
        "LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF "
        "MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
}


class _Unknown(Exception):
    """An expression is more than simple arithmetic on what is known."""


@dataclass
class CaseTable:
    """A column is parsed when it is first read, so the others may hold anything."""

    name: str
    rows: list[list[str]]
    width: int
    parsed: dict[int, Floats] = field(default_factory=dict)
    changed_by: dict[int, str] = field(default_factory=dict)
    """For each unknown column, the statement that made it so."""

    def column(self, c: int) -> Floats:
        if c in self.changed_by:
            raise InputError(
                f"It computes or changes mpc.{self.name} with code, which h2swarm never runs: "
                f"{_SHORT.repr(self.changed_by[c])}. Write the case out with MATPOWER's savecase."
            )
        if c not in self.parsed:
            self.parsed[c] = parse_numbers(
                [row[c] for row in self.rows],
                lambda k: f"value in row {k + 1} of mpc.{self.name}",
                "point",
            )
        return self.parsed[c]

    def array(self, columns: list[int]) -> Floats:
        """The table with these columns, and zeros in the others."""
        values = np.zeros((len(self.rows), self.width))
        for c in columns:
            if c < self.width:
                values[:, c] = self.column(c)
        return values

    def forget(self, statement: str, columns: Indices | None = None) -> None:
        lost = range(self.width) if columns is None else columns.tolist()
        self.changed_by = dict.fromkeys(lost, " ".join(statement[:200].split())) | self.changed_by


_SHORT = reprlib.Repr()
_SHORT.maxstring = 100


def case_tables(text: str) -> tuple[CaseTable, CaseTable]:
    """The bus table and the branch table."""
    code = _NO_CODE.sub(lambda match: " ? " if match[1] else " ", text)
    if code.count("[") + code.count("{") > code.count("]") + code.count("}"):
        raise InputError("It is truncated: a table never closes.")
    case, depth = _Case(), 0
    for statement in _statements(code):
        if _OPENS_BLOCK.match(statement):
            depth += 1
            if loop := re.match(r"(?:par)?for\W+(\w+)", statement):
                case.variables.pop(loop[1], None)
        elif _CLOSES_BLOCK.fullmatch(statement):
            depth = max(0, depth - 1)
        elif statement == "return" and not depth:
            break
        elif statement == "return" or (
            statement.startswith("function") and len(case.tables) == 2
        ):  # what follows may or may not be reached
            depth += 1
        else:
            case.follow(statement.removeprefix("else").lstrip(), certain=not depth)
    for name in ("bus", "branch"):
        if name not in case.tables:
            raise InputError(f"It has no table mpc.{name}. Is it a MATPOWER case, and complete?")
    return case.tables["bus"], case.tables["branch"]


def _statements(code: str) -> Iterator[str]:
    start = depth = 0
    for match in _PUNCTUATION.finditer(code + "\n"):
        if len(mark := match[0]) > 1:
            continue
        depth = max(0, depth + (mark in "([{") - (mark in ")]}"))
        if mark in ";,\n" and not depth:
            yield code[start : match.start()].strip()
            start = match.end()
    if code[start:].strip():
        raise InputError("It is truncated: a bracket never closes.")


class _Case:
    """What is known after the statements so far."""

    def __init__(self) -> None:
        self.tables: dict[str, CaseTable] = {}
        self.owner = "mpc"
        """The struct that holds the tables. In a case of version 1 there is none."""
        self.variables: dict[str, Floats] = {
            name: np.full((1, 1), float(number))
            for names, numbers in _INDEX_FUNCTIONS.values()
            for name, number in zip(names.split(), numbers, strict=True)
        }

    def follow(self, statement: str, certain: bool) -> None:
        """`certain` is false inside an `if` or a loop, which may run never or often."""
        if outputs := _OUTPUTS.match(statement):
            numbers = iter(_INDEX_FUNCTIONS.get(outputs[2], ("", ()))[1])
            for name in outputs[1].replace(",", " ").split():
                self._forget(name.partition("(")[0], statement)
                if number := next(numbers, None):
                    self.variables[name] = np.full((1, 1), float(number))
            return
        if not (assignment := _ASSIGNMENT.match(statement)):
            return
        (target, place, operator), right = assignment.groups(), statement[assignment.end() :]
        if operator:  # Octave's `x /= 2`
            right = f"{target}{'' if place is None else f'({place})'} {operator} ({right})"
        owner, _, name = target.rpartition(".")
        if name in ("bus", "branch") and (not self.tables or owner == self.owner):
            self.owner = owner
            self._assign_table(name, place, right, statement, certain)
        elif not (target == self.owner and _KEEPS_BRANCHES.match(right)):
            try:
                if place is not None or not certain:
                    raise _Unknown
                self.variables[target] = self._evaluate(_parsed(right))
            except _Unknown:
                self._forget(target, statement)

    def _forget(self, target: str, statement: str) -> None:
        self.variables.pop(target, None)
        for name, table in self.tables.items():
            if target in (self.owner, f"{self.owner}.{name}".lstrip(".")):
                table.forget(statement)

    def _assign_table(
        self, name: str, place: str | None, right: str, statement: str, certain: bool
    ) -> None:
        literal = re.fullmatch(r"\[([^\]]*)\]", right) if place is None else None
        if literal and name not in self.tables:
            self.tables[name] = _table(name, literal[1])
            return
        table = self.tables.setdefault(name, CaseTable(name, [], 13))
        columns = None
        try:
            rows_and_columns = _ROWS_AND_COLUMNS.fullmatch(place or "")
            if not (table.rows and rows_and_columns) or re.fullmatch(r"\[\s*\]", right):
                raise _Unknown  # the whole table is replaced, or loses rows or columns
            columns = self._indices(_parsed(rows_and_columns[2]), table.width, beyond=True)
            columns = columns[columns < table.width]
            if name == "bus" and right in ("PQ", "PV", "REF") and 4 not in table.column(1):
                return  # wherever it applies, it isolates no bus and brings none back
            if not certain:
                raise _Unknown
            rows = self._indices(_parsed(rows_and_columns[1]), len(table.rows))
            values = np.broadcast_to(self._evaluate(_parsed(right)), (len(rows), len(columns)))
            for c, new in zip(columns.tolist(), values.T, strict=True):
                table.column(c)[rows] = new
        except (_Unknown, ValueError):  # an InputError for an unknown column is a ValueError
            table.forget(statement, columns)

    def _evaluate(self, node: ast.expr) -> Floats:
        """A number is a 1 × 1 matrix, as in MATLAB."""
        try:
            return self._value(node)
        except (ValueError, OverflowError):
            raise _Unknown from None

    def _value(self, node: ast.expr) -> Floats:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return np.full((1, 1), float(number))
            case ast.Name() | ast.Attribute() if (name := ast.unparse(node)) in self.variables:
                return self.variables[name]
            case ast.List(elts=[_, *_] as items):
                return np.hstack([self._value(item) for item in items])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return self._value(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = self._value(left), self._value(right)
                if a.size > 1 and b.size > 1 and a.shape != b.shape:
                    raise _Unknown
                result: Floats = _OPERATORS[type(op)](a, b)
                return result
            case ast.Call(func=ast.Name(id="sqrt" | "abs" as name), args=[argument]):
                return (
                    np.sqrt(self._value(argument)) if name == "sqrt" else abs(self._value(argument))
                )
            case ast.Call(func=function, args=[rows, columns]):
                owner, _, name = ast.unparse(function).rpartition(".")
                if owner == self.owner and (table := self.tables.get(name)):
                    chosen = [table.column(c) for c in self._indices(columns, table.width).tolist()]
                    return np.column_stack(chosen)[self._indices(rows, len(table.rows))]
        raise _Unknown

    def _indices(self, node: ast.expr, size: int, *, beyond: bool = False) -> Indices:
        match node:
            case ast.Constant(value=constant) if constant is ...:
                return np.arange(size)
            case ast.Compare(left=first, ops=[ast.Lt()], comparators=[last]):
                low, high = (self._indices(end, size, beyond=beyond)[0] for end in (first, last))
                return np.arange(low, min(high + 1, size))
        numbers = self._evaluate(node).ravel()
        if not (
            (numbers >= 1) & (numbers == numbers.round()) & (numbers <= size + 99 * beyond)
        ).all():
            raise _Unknown
        return numbers.astype(np.intp) - 1


def _parsed(expression: str) -> ast.expr:
    """MATLAB's expression as Python's, with `...` for a lone colon and `a < b` for `a:b`."""
    # Python groups a^b^c from the right, and comparisons would pass for ranges.
    if len(expression) > _LONGEST_EXPRESSION or re.search(r"[<>]|\^[^*/+]*\^", expression):
        raise _Unknown

    def listed(match: re.Match[str]) -> str:
        items = match[1].replace(",", " ").split()
        if not all(re.fullmatch(r"[\w.]+(?::[\w.]+)?", item) for item in items):
            raise _Unknown
        return f"({items[0]})" if len(items) == 1 else f"[{', '.join(items)}]"

    text = re.sub(r"\[([^\]]*)\]", listed, expression)
    text = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**")
    text = re.sub(r"(?<![^(,])\s*:\s*(?![^,)])", "...", text).replace(":", "<")
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _Unknown from None


def _table(name: str, body: str) -> CaseTable:
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", body)]
    rows = [row for row in rows if row]
    width = len(rows[0]) if rows else 13
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise InputError(
                f"Row {number} of mpc.{name} has {counted(len(row), 'value')}, not {width}."
            )
    return CaseTable(name, rows, width)
