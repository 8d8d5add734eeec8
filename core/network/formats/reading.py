"""From a path to a network: tell the format, run its reader, and apply the user's options."""

import gc
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ...errors import InputError
from ..model import Graph, Network
from ..names import as_names
from .contents import Contents, Options
from .detection import read_contents
from .positions import link_within
from .repeats import settle_repeats
from .roles import override_roles
from .source import load


def read(
    path: str | os.PathLike[str] | IO[Any],
    *,
    inputs: Iterable[object] | None = None,
    leaders: Iterable[object] | None = None,
    noise: str | Iterable[object] | None = None,
    drop_unreachable: bool = False,
    format: str | None = None,
    weight: str | None = None,
    default_weight: float | None = None,
    resistances: bool = False,
    repeats: str | None = None,
    radius: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    first_row: str | None = None,
    sheet: str | None = None,
    negative_reactances: str | None = None,
    taps: bool = False,
) -> Network:
    """Read a network in any format of docs/files.md: from a path, an open file or `-`, stdin.

    Time and memory are in proportion to the file. What was assumed or dropped on the way is
    logged as a warning to the logger `h2swarm`.

    Args:
        inputs, leaders, noise: as for `Network`. Each one given replaces the file's.
        drop_unreachable: leave out followers with no path to a leader, rather than refuse them.
        format: the format, where the extension and the content do not tell it.
        weight: the attribute, column or MATLAB variable with the weights, if not `weight`.
        default_weight: the weight of edges that have none.
        resistances: the numbers are resistances, and the weights their inverses.
        repeats: `"parallel"` keeps every listed edge, and `"once"` one for each pair of nodes.
        radius: link the nodes of a file of positions that are at most this far apart.
        decimal: `"point"` or `"comma"`, where `1,234` could be either.
        encoding: the code page of a file that is not Unicode, such as `"cp1251"`.
        first_row: `"header"` or `"data"`, where a table's first row could be either.
        sheet: the name of the sheet, in a workbook that has several.
        negative_reactances: in a MATPOWER case, take their `"absolute"` value, or `"drop"` them.
        taps: give a MATPOWER transformer the weight 1/(x · tap) rather than 1/x.

    Raises:
        InputError: if the file is missing, damaged or ambiguous, or its network has no H2 norm.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "path.csv").write_text("from;to;weight\\na;b;1,5\\nb;c;2")
    ...     read(f"{folder}/path.csv", inputs=["a"]).edges
    [('a', 'b', 1.5), ('b', 'c', 2.0)]
    """
    options = Options(
        format=format,
        weight=weight,
        default_weight=default_weight,
        resistances=resistances,
        repeats=repeats,
        radius=radius,
        decimal=decimal,
        encoding=encoding,
        first_row=first_row,
        sheet=sheet,
        negative_reactances=negative_reactances,
        taps=taps,
    )
    return read_as_given(path, options, inputs, leaders, noise).network(drop_unreachable)


def read_as_given(
    path: str | os.PathLike[str] | IO[Any],
    options: Options,
    inputs: Iterable[object] | None = None,
    leaders: Iterable[object] | None = None,
    noise: str | Iterable[object] | None = None,
) -> Contents:
    """All of `read` but the making of a `Network`, so the file need not have a leader yet."""
    inputs, leaders = (None if names is None else as_names(names) for names in (inputs, leaders))
    noise = noise if noise is None or isinstance(noise, str) else as_names(noise)
    source: str | IO[Any]
    if isinstance(path, str | bytes | os.PathLike):
        source = name = os.fsdecode(path)
        name = "standard input" if name == "-" else name
    elif hasattr(path, "read"):
        source, name = path, getattr(path, "name", "")
        name = name if name and isinstance(name, str) else "the open file"
        if isinstance(path, io.TextIOBase):
            options = replace(options, encoding=None)  # it is decoded already
    else:
        raise InputError(
            f"Expected a path or an open file, not a {type(path).__name__}. "
            "Network() takes graphs, matrices and data frames."
        )
    try:
        # What overflows is refused later, as an infinite weight.
        with np.errstate(all="ignore"), _collector_paused():
            contents = read_contents(
                load(source), name, options, [*(inputs or ()), *(leaders or ())]
            )
            contents = _with_links(contents, options)
    except InputError as error:
        raise InputError(f"Cannot read {name}. {error}") from None
    return override_roles(contents, inputs, leaders, noise)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python would search millions of new lists for cycles again and again, and find none."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _with_links(contents: Contents, options: Options) -> Contents:
    """Turn the edges as listed into links, each with its conductance and each once."""
    if contents.listing != "circuits":
        options.refuse("negative_reactances", "taps", because="this is no MATPOWER case")
    if options.radius is not None:
        contents = link_within(contents, options, options.radius)
    graph = (_inverted(contents.graph) if options.resistances else contents.graph).cleaned()
    return replace(contents, graph=settle_repeats(graph, contents.listing, options.repeats))


def _inverted(graph: Graph) -> Graph:
    loops = graph.ends[:, 0] == graph.ends[:, 1]
    for e in np.flatnonzero(~(graph.weights > 0) & ~loops)[:1]:
        a, b = (graph.names[end] for end in graph.ends[e])
        raise InputError(
            f"The resistance of the edge {a!r}-{b!r} is {graph.weights[e]:g}. With --resistances "
            "each must be positive: merge nodes that have none between them."
        )
    return Graph(graph.names, graph.ends, 1 / np.where(loops, 1, graph.weights))
