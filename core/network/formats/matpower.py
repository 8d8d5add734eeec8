"""MATPOWER cases. The file is a MATLAB program; its two tables are parsed, and nothing is run."""

import numpy as np

from ...errors import InputError, counted, logger
from ..model import Floats, Graph
from .contents import Contents, Options
from .limits import Limit
from .matlab_code import case_tables

log = logger(__name__)

_BUS_NUMBER, _BUS_TYPE, _ISOLATED = 0, 1, 4
_FROM, _TO, _REACTANCE, _TAP, _STATUS = 0, 1, 3, 8, 10


def read_matpower(text: str, options: Options) -> Contents:
    Limit.ROWS.check(text.count("\n"))
    buses, branches = case_tables(text)
    used = [_FROM, _TO, _REACTANCE, _STATUS] + [_TAP] * options.taps
    return case_contents(buses.array([_BUS_NUMBER, _BUS_TYPE]), branches.array(used), options)


def case_contents(buses: Floats, branches: Floats, options: Options) -> Contents:
    """The branches in service, with weight 1/x, or 1/(x · tap) as in the DC power flow."""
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

    branches = branches[serving].astype(float)
    if options.negative_reactances and (negative := branches[:, _REACTANCE] < 0).any():
        drop = options.negative_reactances == "drop"
        done = "Dropped the branches of" if drop else "Took the absolute value of"
        log.warning("%s %s.", done, counted(int(negative.sum()), "negative reactance"))
        branches = branches[~negative] if drop else branches
        branches[:, _REACTANCE] = abs(branches[:, _REACTANCE])

    ends = []
    for start, end, x in branches[:, [_FROM, _TO, _REACTANCE]].tolist():
        a, b = _name(start), _name(end)
        if a not in index or b not in index:
            raise InputError(f"The branch {a}-{b} ends at a bus that the bus table does not list.")
        if x < 0:
            raise InputError(
                f"The branch {a}-{b} has a negative reactance ({x:g}), so 1/x is no weight. "
                "--negative-reactances absolute takes |x| for such branches, and "
                "--negative-reactances drop leaves them out."
            )
        if not x > 0:
            raise InputError(
                f"The branch {a}-{b} has no reactance ({x:g}), so 1/x is no weight. "
                "Merge its two buses, or give it a small reactance."
            )
        ends.append((index[a], index[b]))
    taps = np.where(options.taps & (branches[:, _TAP] != 0), branches[:, _TAP], 1)  # 0 is a line
    weights = 1 / (branches[:, _REACTANCE] * taps)
    return Contents(Graph(names, np.array(ends, np.intp).reshape(-1, 2), weights), "circuits")


def _name(number: float) -> str:
    return f"{number:.15g}"
