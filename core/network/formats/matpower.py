"""MATPOWER cases. The file is a MATLAB program; its two tables are parsed, and nothing is run."""

import logging
import re

import numpy as np

from ...errors import InputError, counted
from ..model import Floats, Graph
from .contents import Contents, Options
from .decimals import parse_numbers
from .limits import Limit

log = logging.getLogger(__name__)

_BUS_NUMBER, _BUS_TYPE, _ISOLATED = 0, 1, 4
_FROM, _TO, _REACTANCE, _STATUS = 0, 1, 3, 10

# Block comments, line comments, strings, and the rest of a continued line.
_NO_CODE = re.compile(
    r"^[ \t]*%\{[ \t]*$(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z)|[%#].*|'[^'\n]*'|\"[^\"\n]*\"|\.\.\..*\n?",
    re.M,
)


def read_matpower(text: str, options: Options) -> Contents:
    Limit.ROWS.check(text.count("\n"))
    code = _NO_CODE.sub(" ", text)
    if code.count("[") + code.count("{") > code.count("]") + code.count("}"):
        raise InputError("It is truncated: a table never closes.")
    return case_contents(_table(code, "bus"), _table(code, "branch"), options)


def case_contents(buses: Floats, branches: Floats, options: Options) -> Contents:
    """The branches in service, with weight 1/x."""
    options.refuse("weight", "resistances", because="a branch always has the weight 1/x")
    if buses.ndim != 2 or buses.shape[1] <= _BUS_TYPE or buses.dtype.kind == "c":
        raise InputError("The bus table needs real numbers, first each bus's number and type.")
    if branches.ndim != 2 or branches.shape[1] <= _STATUS or branches.dtype.kind == "c":
        raise InputError(f"The branch table needs real numbers in at least {_STATUS + 1} columns.")
    Limit.NODES.check(len(buses))
    Limit.EDGES.check(len(branches))
    isolated = buses[buses[:, _BUS_TYPE] == _ISOLATED, _BUS_NUMBER]
    names = [_name(number) for number in buses[buses[:, _BUS_TYPE] != _ISOLATED, _BUS_NUMBER]]
    index = {name: i for i, name in enumerate(names)}
    if len(index) < len(names):
        twice = next(name for i, name in enumerate(names) if index[name] != i)
        raise InputError(f"The bus {twice} is listed twice.")
    serving = (branches[:, _STATUS] != 0) & ~np.isin(branches[:, [_FROM, _TO]], isolated).any(
        axis=1
    )
    if len(isolated) or not serving.all():
        log.warning(
            "Left out what is not in service: %d of the buses and %d of the branches.",
            len(isolated),
            np.count_nonzero(~serving),
        )

    ends = []
    for start, end, x in branches[serving][:, [_FROM, _TO, _REACTANCE]].tolist():
        a, b = _name(start), _name(end)
        if a not in index or b not in index:
            raise InputError(f"The branch {a}-{b} ends at a bus that the bus table does not list.")
        if not x > 0:
            raise InputError(
                f"The branch {a}-{b} has {'a negative' if x < 0 else 'no'} reactance ({x:g}), so "
                "1/x is no weight. Merge it with its neighbour in series, or set its status to 0."
            )
        ends.append((index[a], index[b]))
    weights = 1 / branches[serving, _REACTANCE].astype(float)
    return Contents(Graph(names, np.array(ends, np.intp).reshape(-1, 2), weights), "circuits")


def _name(number: float) -> str:
    return f"{number:.15g}"


def _table(code: str, name: str) -> Floats:
    assignments = list(re.finditer(rf"\b{name}[ \t]*(\([^=\n]{{0,200}}\))?[ \t]*=(?!=)", code))
    if not assignments:
        raise InputError(f"It has no table mpc.{name}. Is it a MATPOWER case, and complete?")
    table = re.compile(r"\s*\[([^\]]*)\][ \t]*(?:[;,\n]|\Z)").match(code, assignments[0].end())
    # Loads may be rescaled afterwards, but a change to the branches changes the result.
    if table is None or assignments[0][1] or (name == "branch" and len(assignments) > 1):
        raise InputError(
            f"It computes or changes mpc.{name} with code, which h2swarm never runs. Write the "
            "case out with MATPOWER's savecase, or delete that code to use the table as it stands."
        )
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", table[1])]
    rows = [row for row in rows if row]
    width = len(rows[0]) if rows else _STATUS + 1
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise InputError(
                f"Row {number} of mpc.{name} has {counted(len(row), 'value')}, not {width}."
            )
    # Only the columns that matter must be numbers; others may hold expressions such as 12/sqrt(3).
    used = [_BUS_NUMBER, _BUS_TYPE] if name == "bus" else [_FROM, _TO, _REACTANCE, _STATUS]
    used = [column for column in used if column < width]
    values = np.zeros((len(rows), width))
    values[:, used] = parse_numbers(
        [row[column] for row in rows for column in used],
        lambda k: f"value in row {k // len(used) + 1} of mpc.{name}",
        "point",
    ).reshape(-1, len(used))
    return values
