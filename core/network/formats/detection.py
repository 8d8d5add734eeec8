"""Tell a file's format, by its content first and its extension second, and run its reader."""

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath

from ...errors import InputError
from ..columns import column_key, says_source
from .arrays import read_mat, read_npy
from .contents import EDGE_LISTS, MATRICES, Contents, Options
from .edge_columns import edge_header
from .edge_list import read_edge_list
from .foreign import refuse_marked, refuse_shaped
from .gml import read_gml
from .markup import read_gexf, read_graphml
from .matpower import read_matpower
from .matrix_market import read_matrix_market
from .matrix_table import (
    find_layout,
    is_matrix,
    labels_a_matrix,
    read_matrix_table,
    refuse_faulty_labels,
)
from .node_link import read_json
from .pajek import read_pajek
from .positions import position_header, read_positions
from .recordings import read_k7
from .table import Table
from .text import decode_text
from .workbook import sheet_text

_TABLES = ("csv", "positions", *EDGE_LISTS)
_SNIFFED = 2**16
_BARE_LIST = re.compile(r"\s*\[\s*\[")

# How a file begins outweighs its extension.
_OPENINGS = {
    "mtx": re.compile(r"\s*%%?MatrixMarket", re.I),
    "graphml": re.compile(r"\s*(?=<[?!\w]).*?<(?:\w+:)?graphml[\s>]", re.S),
    "gexf": re.compile(r"\s*(?=<[?!\w]).*?<(?:\w+:)?gexf[\s>]", re.S),
    "k7": re.compile(r"\s*\{[^\n]*\}\s*\ndatetime,"),
    "json": re.compile(r'\s*(?:\{\s*"|\[\s*[\[{])'),
    "dot": re.compile(r"\s*(?:/\*.*\*/\s*)?(?:strict\s+)?(?:di)?graph\b[^\n\[,;]{0,200}\{\s"),
}
_EXTENSIONS = {
    **{f".{name}": name for name in ("json", "csv", "mtx", "graphml", "gexf", "gml", "dot")},
    ".tsv": "csv",
    ".gv": "dot",
    ".yaml": "crazyswarm",
    ".yml": "crazyswarm",
    ".m": "matpower",
    ".paj": "pajek",
    ".xml": "graphml",
}
# A line like one of these tells the format when the extension does not.
_LINES = {
    "pajek": re.compile(r"^[ \t]*\*vertices\b", re.I | re.M),
    "gml": re.compile(r"^[ \t]*graph\s*\[", re.M),
    "matpower": re.compile(r"^[ \t]*(?:function\s+mpc\b|mpc\.\w+\s*=)", re.M),
    "crazyswarm": re.compile(r"^(?:crazyflies|robots):", re.M),
}


def read_contents(data: bytes, path: str, options: Options, names: Sequence[str]) -> Contents:
    """What the file says. `names` are nodes that the user expects in it."""
    suffix = PurePath(path.lower().removesuffix(".gz")).suffix
    # These say what a matrix means, and leave open what it is stored in.
    format = None if options.format in MATRICES else options.format
    if data.startswith(b"PK\x03\x04"):
        if format not in (None, *_TABLES):
            options.refuse("format", because="a workbook holds a table")
        text = sheet_text(data, options)
        return _read_table(Table(text, ",", first_row=options.first_row, expected=names), options)
    options.refuse("sheet", because="this is no workbook")
    if format == "npy" or (format is None and data.startswith(b"\x93NUMPY")):
        options.refuse("first_row", because="it is for tables of text")
        return read_npy(data, options)
    is_mat = data[126:128] in (b"IM", b"MI") and data[124:126] in (b"\0\1", b"\1\0", b"\0\2")
    if format == "mat" or (format is None and (is_mat or (suffix == ".mat" and 0 in data))):
        options.refuse("first_row", because="it is for tables of text")
        return read_mat(data, options)

    text = decode_text(data, "The file", options.encoding, names)
    if not text or text.isspace():
        raise InputError("It is empty.")
    start = text[:_SNIFFED]
    format = format or _text_format(start, suffix)
    if format == "dot":
        raise InputError("h2swarm writes DOT but does not read it. Use JSON, CSV or GraphML.")
    is_bare_list = _BARE_LIST.match(start) is not None
    if options.format in MATRICES and format != "mtx" and not is_bare_list:
        format = "csv"
    elif options.format == "edges" and is_bare_list:
        format = "json"
    if format in _READERS:
        options.refuse("first_row", because="it is for tables of text")
        return _READERS[format](text, options)
    if options.format in (None, "csv"):
        refuse_marked(start, suffix)
    return _read_table(Table(text, first_row=options.first_row, expected=names), options)


def _text_format(start: str, suffix: str) -> str:
    for format, opening in _OPENINGS.items():
        if opening.match(start):
            return format
    by_line = (format for format, line in _LINES.items() if line.search(start))
    return _EXTENSIONS.get(suffix) or next(by_line, "csv")


def _read_table(table: Table, options: Options) -> Contents:
    if options.format in EDGE_LISTS:
        return read_edge_list(table, options)
    if options.format == "positions":
        return read_positions(table, options)
    refuse_faulty_labels(table)
    layout = find_layout(table)
    if options.format in MATRICES:
        return read_matrix_table(table, layout, options)
    header = edge_header(table)
    if layout and layout.row_labels and layout.column_labels and not layout.numbered:
        # Nodes may be called `source` or `x`, but then the corner holds neither.
        corner = table.head[layout.first_row - 1][1][0]
        if not corner or not header:
            return read_matrix_table(table, layout, options)
    if header:
        # `u,v,w` and `node1,node2,node3` may also be the labels above a matrix.
        labels = header[0]
        doubtful = not says_source(labels) and "weight" not in map(column_key, labels)
        if doubtful and layout and labels_a_matrix(table, layout, labels, options):
            return read_matrix_table(table, layout, options)
        return read_edge_list(table, options)
    axes = position_header(table)
    if options.radius is not None or (axes and "weight" not in map(column_key, axes[0])):
        return read_positions(table, options)
    try:
        if layout and is_matrix(table, layout, options):
            return read_matrix_table(table, layout, options)
    except InputError:
        if len({len(cells) for _, cells in table.head}) > 1:  # rows of any length may be lists
            refuse_shaped(table)
        raise
    return read_edge_list(table, options)


def _read_crazyswarm(text: str, options: Options) -> Contents:
    from .crazyswarm import read_crazyswarm  # spares every other file the loading of yaml

    return read_crazyswarm(text, options)


_READERS: dict[str, Callable[[str, Options], Contents]] = {
    "json": read_json,
    "mtx": read_matrix_market,
    "graphml": read_graphml,
    "gexf": read_gexf,
    "gml": read_gml,
    "pajek": read_pajek,
    "matpower": read_matpower,
    "crazyswarm": _read_crazyswarm,
    "k7": read_k7,
}
