"""Tell a file's format, by its content first and its extension second, and run its reader."""

import re
from collections.abc import Callable, Iterable
from pathlib import PurePath

from ...errors import InputError
from .arrays import read_mat, read_npy
from .contents import Contents, Options
from .edge_list import has_edge_header, read_edge_list
from .gml import read_gml
from .markup import read_gexf, read_graphml
from .matpower import read_matpower
from .matrix_market import read_matrix_market
from .matrix_table import find_layout, is_matrix, read_matrix_table
from .node_link import read_json
from .pajek import read_pajek
from .positions import position_header, read_positions
from .table import Table, column_key
from .text import decode_text

_MATRICES = ("adjacency", "laplacian")
_SNIFFED = 2**16

# How a file begins outweighs its extension.
_OPENINGS = {
    "mtx": re.compile(r"\s*%%?MatrixMarket", re.I),
    "graphml": re.compile(r"\s*(?=<[?!\w]).*?<(?:\w+:)?graphml[\s>]", re.S),
    "gexf": re.compile(r"\s*(?=<[?!\w]).*?<(?:\w+:)?gexf[\s>]", re.S),
    "json": re.compile(r'\s*(?:\{\s*"|\[\s*[\[{])'),
    "dot": re.compile(r"\s*(?:strict\s+)?(?:di)?graph\b[^\n\[,;]{0,200}\{\s"),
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


def read_contents(data: bytes, path: str, options: Options, names: Iterable[str]) -> Contents:
    """What the file says. `names` are nodes that the user expects in it."""
    suffix = PurePath(path.lower().removesuffix(".gz")).suffix
    # These two say what a matrix means, and leave open what it is stored in.
    format = None if options.format in _MATRICES else options.format
    if format == "npy" or (format is None and data.startswith(b"\x93NUMPY")):
        return read_npy(data, options)
    is_mat = data[126:128] in (b"IM", b"MI") and data[124:126] in (b"\0\1", b"\1\0", b"\0\2")
    if format == "mat" or (format is None and (is_mat or (suffix == ".mat" and 0 in data))):
        return read_mat(data, options)

    text = decode_text(data, "The file", options.encoding, names)
    if not text or text.isspace():
        raise InputError("It is empty.")
    format = format or _text_format(text[:_SNIFFED], suffix)
    if format == "dot":
        raise InputError("h2swarm writes DOT but does not read it. Use JSON, CSV or GraphML.")
    if options.format in _MATRICES and format != "mtx":
        format = "csv"
    return _READERS.get(format, _read_table)(text, options)


def _text_format(start: str, suffix: str) -> str:
    for format, opening in _OPENINGS.items():
        if opening.match(start):
            return format
    by_line = (format for format, line in _LINES.items() if line.search(start))
    return _EXTENSIONS.get(suffix) or next(by_line, "csv")


def _read_table(text: str, options: Options) -> Contents:
    table = Table(text)
    if options.format == "edges":
        return read_edge_list(table, options)
    if options.format == "positions":
        return read_positions(table, options)
    layout = find_layout(table)
    if options.format in _MATRICES:
        return read_matrix_table(table, layout, options)
    if layout and layout.row_labels and layout.column_labels:
        # Nodes may be called `source` or `x`, but then the corner holds neither.
        corner = table.head[layout.first_row - 1][1][0]
        if not corner or not has_edge_header(table):
            return read_matrix_table(table, layout, options)
    if has_edge_header(table):
        return read_edge_list(table, options)
    header = position_header(table)
    if options.radius is not None or (header and "weight" not in map(column_key, header[0])):
        return read_positions(table, options)
    if layout and is_matrix(table, layout, options):
        return read_matrix_table(table, layout, options)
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
}
