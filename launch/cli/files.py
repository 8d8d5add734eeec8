"""The arguments and options with which commands read and write networks."""

import functools
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ...core.errors import InputError
from ...core.network.formats.contents import (
    DECIMALS,
    FIRST_ROWS,
    FORMATS,
    NEGATIVE_REACTANCES,
    REPEATS,
    Options,
)
from ...core.network.formats.reading import read, read_as_given
from ...core.network.formats.writing import check_writable

T = TypeVar("T")

_OUT = "h2swarm.network_out"  # where `out_option` leaves its path for `network_argument`
_NAME = re.compile(r'\s*"((?:[^"]|"")*)"\s*(?:,|\Z)|(?!\s*")((?:\\,|[^,])*)(?:,|\Z)')


def split_names(text: str) -> list[str]:
    r"""The names in a comma-separated list. One with a comma goes in double quotes, or has `\,`.

    >>> split_names(r'a, "Paris, TX", b\,c')
    ['a', 'Paris, TX', 'b,c']
    """
    if not text.isascii() and sys.getfilesystemencoding() == "ascii":  # as under LC_ALL=C
        text = text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    names, start = [], 0
    while start < len(text):
        match = _NAME.match(text, start)
        if match is None:
            raise InputError(
                f'The quotes in {text!r} do not match. Write a list of names as a,"b, c",d.'
            )
        quoted, bare = match.groups()
        if quoted is not None:
            names.append(quoted.replace('""', '"'))
        elif bare.strip():
            names.append(bare.strip().replace("\\,", ","))
        start = match.end()
    return names


def names_callback(
    _context: click.Context, _option: click.Parameter, lists: tuple[str, ...]
) -> list[str] | None:
    """For an option with `multiple=True`: all the names given, or None if it was not used."""
    return [name for text in lists for name in split_names(text)] if lists else None


def _noise_callback(
    context: click.Context, option: click.Parameter, lists: tuple[str, ...]
) -> str | list[str] | None:
    if lists in (("inputs",), ("all",)):
        return lists[0]
    return names_callback(context, option, lists)


_NAMES: dict[str, Any] = {"metavar": "A,B", "multiple": True, "callback": names_callback}
# Each is the keyword of `read` with the same name.
_READING: dict[str, dict[str, Any]] = {
    "inputs": _NAMES | {"help": "Followers that get a link of weight 1 to the leaders."},
    "leaders": _NAMES | {"help": "Nodes of the file that lead."},
    "noise": {
        "metavar": "inputs|all|A,B",
        "multiple": True,
        "callback": _noise_callback,
        "help": "The followers that noise shakes.  [default: the file's, or inputs]",
    },
    "drop_unreachable": {"is_flag": True, "help": "Leave out followers with no path to a leader."},
    "format": {
        "type": click.Choice(FORMATS, case_sensitive=False),
        "metavar": "NAME",
        "help": f"The format of FILE, if it cannot be told: {', '.join(FORMATS)}.",
    },
    "weight": {
        "metavar": "NAME",
        "help": "The attribute, column or variable with the weights.  [default: weight]",
    },
    "default_weight": {"type": float, "metavar": "W", "help": "The weight of edges without one."},
    "resistances": {"is_flag": True, "help": "The file's numbers are resistances: invert them."},
    "repeats": {
        "type": click.Choice(REPEATS),
        "help": "Read a repeated pair of nodes as parallel links, or once.",
    },
    "radius": {"type": float, "metavar": "R", "help": "Link positions at most this far apart."},
    "decimal": {"type": click.Choice(DECIMALS), "help": "The decimal mark, if it is unclear."},
    "encoding": {"metavar": "NAME", "help": "The code page of FILE, such as cp1251."},
    "first_row": {
        "type": click.Choice(FIRST_ROWS),
        "help": "What a table's first row is, if that is unclear.",
    },
    "sheet": {"metavar": "NAME", "help": "The sheet, in a workbook that has several."},
    "negative_reactances": {
        "type": click.Choice(NEGATIVE_REACTANCES),
        "help": "Take |x| for such MATPOWER branches, or leave them out.",
    },
    "taps": {"is_flag": True, "help": "Weigh a MATPOWER transformer by 1/(x · tap), not by 1/x."},
}


def network_argument(command: Callable[..., T]) -> Callable[..., T]:
    """Add FILE and the reading options, and pass the command `network` in their place."""

    @functools.wraps(command)
    def with_network(*arguments: Any, file: str, **options: Any) -> T:
        network = read(file, **{name: options.pop(name) for name in _READING})
        if out := click.get_current_context().meta.get(_OUT):
            check_writable(out, network)
        return command(*arguments, network=network, **options)

    return _with_file(with_network)


def contents_argument(command: Callable[..., T]) -> Callable[..., T]:
    """The same for a file that may have no leader yet: pass `contents` and `drop_unreachable`."""

    @functools.wraps(command)
    def with_contents(*arguments: Any, file: str, drop_unreachable: bool, **options: Any) -> T:
        reading = {name: options.pop(name) for name in _READING if name in options}
        roles = {name: reading.pop(name) for name in ("inputs", "leaders", "noise")}
        contents = read_as_given(file, Options(**reading), **roles)
        return command(*arguments, contents=contents, drop_unreachable=drop_unreachable, **options)

    return _with_file(with_contents)


def _with_file(command: Callable[..., T]) -> Callable[..., T]:
    for name, settings in reversed(_READING.items()):
        click.option(f"--{name.replace('_', '-')}", **settings)(command)
    return click.argument("file", type=click.Path(readable=False, allow_dash=True))(command)


def out_option(command: Callable[..., T]) -> Callable[..., T]:
    """Add `--out`, checked before the work starts, and pass the command `out: Path | None`."""
    return click.option(
        "--out",
        type=click.Path(readable=False, path_type=Path),
        metavar="FILE",
        callback=_out_callback,
        help="Save the weighted network as .json, .csv, .graphml or .dot.",
    )(command)


def _out_callback(
    context: click.Context, _option: click.Parameter, out: Path | None
) -> Path | None:
    if out is not None:
        check_writable(out)
        context.meta[_OUT] = out
    return out
