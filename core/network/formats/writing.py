"""A network as JSON, CSV, GraphML or DOT."""

import json
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import InputError
from ..model import Graph, Network
from ..names import respelled
from .atomic import check_replaceable, replacing
from .cells import csv_cell
from .document import listed_edges, named_links, to_document, to_roles
from .fast_json import dumped, edge_rows, listed
from .repeats import unmirrored

_NEXT_ROW = ",\n    "


def write(network: Network, path: str | os.PathLike[str]) -> None:
    """Save `network`, whole or not at all, in the format that the extension names.

    `.json` and `.graphml` keep everything, `.csv` keeps the edges, and `read` gets the same
    weights from all three, bit for bit. `.dot` and `.gv` are for drawing with Graphviz.
    Time is linear in the network's size.

    Raises:
        InputError: if the extension is another, or the path cannot be written.
        RunError: if writing fails on the way, as on a full disk. An older file stays as it was.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(Network([("a", "b", 1.5)], inputs=["a"]), f"{folder}/pair.csv")
    ...     print(Path(folder, "pair.csv").read_text(), end="")
    source,target,weight
    a,b,1.5
    """
    check_writable(path, network)
    with replacing(path) as file:
        file.writelines(line.encode() for line in _WRITERS[Path(path).suffix.lower()](network))


def check_writable(path: str | os.PathLike[str], network: Network | None = None) -> None:
    """Refuse now what `write` would refuse after the work."""
    check_replaceable(path)
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"Cannot tell a format from the name {path}. End it with one of {', '.join(_WRITERS)}."
        )
    if network is not None and suffix == ".csv":
        names = (*network.followers, *network.leaders)
        if len(set(respelled(names))) < len(names):
            raise InputError(
                f"Cannot write {path}: two names are one number, like '2' and '2.0', and would "
                "read back as one node. Write a .json file."
            )
    if network is not None and suffix != ".json":
        unfit = _UNFIT_FOR_XML if suffix == ".graphml" else _UNFIT_FOR_TEXT
        for name in filter(unfit.search, (*network.followers, *network.leaders)):
            raise InputError(
                f"Cannot write {path}: the name {name!r} has a character that this format "
                "cannot hold. Write a .json file."
            )


def json_lines(network: Network) -> Iterator[str]:
    """Our JSON with one edge to a line, which reads and compares well."""
    rows = [*edge_rows(network, _NEXT_ROW), *map(json.dumps, named_links(network))]
    separator = "{\n"
    for key, value in to_document(network, listed(rows, _NEXT_ROW, ("[\n    ", "\n  ]"))).items():
        yield f'{separator}  "{key}": '
        yield from dumped(value)
        separator = ",\n"
    yield "\n}\n"


def _csv_lines(network: Network) -> Iterator[str]:
    graph = unmirrored(Graph.of(listed_edges(network)))
    cells = [csv_cell(name) for name in graph.names]
    yield "source,target,weight\n"
    for (a, b), weight in zip(graph.ends.tolist(), graph.weights.tolist(), strict=True):
        yield f"{cells[a]},{cells[b]},{weight!r}\n"


def _graphml_lines(network: Network) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    keys = [("h2swarm", "graph", "string"), ("role", "node", "string")]
    keys += [(axis, "node", "double") for axis in "xyz" if network.positions]
    for name, owner, kind in [*keys, ("weight", "edge", "double")]:
        yield f'  <key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
    yield '  <graph edgedefault="undirected">\n'
    yield f'    <data key="h2swarm">{json.dumps(to_roles(network)).translate(_XML_TEXT)}</data>\n'
    ids = {}
    for name, role in _roles(network).items():
        ids[name] = f'"{name.translate(_XML_ATTRIBUTE)}"'
        values = [("role", role), *zip("xyz", network.positions.get(name, ()), strict=False)]
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values)
        yield f"    <node id={ids[name]}>{data}</node>\n"
    for a, b, weight in listed_edges(network):
        data = f'<data key="weight">{weight!r}</data>'
        yield f"    <edge source={ids[a]} target={ids[b]}>{data}</edge>\n"
    yield "  </graph>\n</graphml>\n"


def _dot_lines(network: Network) -> Iterator[str]:
    shapes = {"follower": "ellipse", "input": "doublecircle", "leader": "box"}
    yield "graph h2swarm {\n"
    for name, role in _roles(network).items():
        label = _dot_string(name.replace("&", "&amp;"))  # Graphviz expands entities in labels
        yield f"  {_dot_string(name)} [label={label}, shape={shapes[role]}];\n"
    for a, b, weight in listed_edges(network):
        ends = f"{_dot_string(a)} -- {_dot_string(b)}"
        yield f'  {ends} [weight="{weight!r}", label="{weight:.3g}"];\n'
    yield "}\n"


def _dot_string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _roles(network: Network) -> dict[str, str]:
    roles = dict.fromkeys(network.followers, "follower") | dict.fromkeys(network.inputs, "input")
    return roles | dict.fromkeys(network.leaders, "leader")


_WRITERS: dict[str, Callable[[Network], Iterator[str]]] = {
    ".json": json_lines,
    ".csv": _csv_lines,
    ".graphml": _graphml_lines,
    ".dot": _dot_lines,
    ".gv": _dot_lines,
}
_XML_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
# A parser turns bare white space in an attribute into spaces.
_XML_ATTRIBUTE = _XML_TEXT | {ord(c): f"&#{ord(c)};" for c in '"\t\n\r'}
_UNFIT_FOR_TEXT = re.compile(r"[\0\r\ud800-\udfff\ufeff]")
_UNFIT_FOR_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufeff\ufffe\uffff]")
