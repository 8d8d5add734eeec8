"""JSON in any of its shapes: ours, a saved result, or node-link as networkx and D3 write it."""

import reprlib
from typing import Any

import numpy as np

from ...errors import InputError
from ..matrix import Entries
from .contents import MATRICES, Contents, Options
from .document import list_under, name_of, parse_json, read_document, with_roles
from .draft import Draft
from .foreign import refuse_neighbour_lists
from .matrix import is_small_matrix, matrix_contents

_ROLES = ("inputs", "leaders", "noise")
_ENDS = (("source", "target"), ("from", "to"))


def read_json(text: str, options: Options) -> Contents:
    document = parse_json(text)
    if isinstance(document, list):
        if contents := _read_matrix(document, options):
            return contents
        document = {"edges": document}
    elif isinstance(document, dict) and isinstance(document.get("network"), dict):
        document = document["network"]
    if not isinstance(document, dict):
        return read_document(document, options)
    keys = [key for key in ("edges", "links") if isinstance(document.get(key), list)]
    if len(keys) == 2 and document["edges"] and document["links"]:
        raise InputError('It has both "edges" and "links". Keep one.')
    edges: list[Any] = next((document[key] for key in keys if document[key]), [])
    entries = edges or (document.get("nodes") if keys else None)
    if "links" in keys or (isinstance(entries, list) and entries and isinstance(entries[0], dict)):
        return _read_node_link(document, edges, options)
    match edges:
        case [[0, a, b], [c, 0, d], [e, f, 0]] if (a, b, d) == (c, e, f):
            if "version" not in document and options.format != "edges":
                raise InputError(
                    'Its "edges" look like an adjacency matrix. Save that list of rows alone, and '
                    "give --format adjacency; or list each edge as [a, b, weight]."
                )
    return read_document(document, options)


def _read_matrix(rows: list[Any], options: Options) -> Contents | None:
    """A bare list of lists of numbers, unless they are edges."""
    size = len(rows)
    if options.format == "edges" or size < 2:
        return None
    square = all(isinstance(row, list) and len(row) == size for row in rows)
    if square and all(type(cell) in (int, float, bool) for row in rows for cell in row):
        try:
            matrix = np.array(rows, float)
        except OverflowError:
            raise InputError("A number in it is too large for floating point.") from None
        if size > 3 or options.format in MATRICES or is_small_matrix(matrix):
            return matrix_contents(Entries.of(matrix), options)
    if options.format in MATRICES:
        raise InputError("It is no square matrix of numbers.")
    numbered = all(isinstance(r, list) and all(type(cell) is int for cell in r) for r in rows[:9])
    if numbered and size < 10_000 and all(isinstance(row, list) for row in rows):
        refuse_neighbour_lists([list(map(str, row)) for row in rows])
    return None


def _read_node_link(document: dict[str, Any], edges: list[Any], options: Options) -> Contents:
    draft = Draft(options)
    draft.directed = document.get("directed") is True
    for number, node in enumerate(list_under(document, "nodes")):
        attributes = node if isinstance(node, dict) else {"id": node}
        label = attributes.get("label", attributes.get("name"))
        draft.add_node(
            name_of(attributes.get("id", attributes.get("name", number))),
            label if isinstance(label, str) else None,
            attributes,
        )
    ends = [_take_ends(edge) for edge in edges]
    names = list(draft.index)
    by_place = _refers_by_place(document, ends, draft.index)
    for edge, (a, b) in zip(edges, ends, strict=True):
        a, b = (names[a], names[b]) if by_place else (name_of(a), name_of(b))
        draft.add_edge(a, b, draft.weight_in(edge))
    return with_roles(draft.contents(), {key: document.get(key) for key in _ROLES})


def _refers_by_place(
    document: dict[str, Any], ends: list[tuple[Any, Any]], places: dict[str, int]
) -> bool:
    """Whether the ends are places in the list of nodes, as D3 and networkx 1 write them."""
    if not all(type(end) is int and 0 <= end < len(places) for pair in ends for end in pair):
        return False
    used = {str(end) for pair in ends for end in pair}
    if not used <= places.keys():
        return used.isdisjoint(places) or len(used) == len(places) or "multigraph" in document
    if "multigraph" not in document:
        return False
    # Each end is also an id, so only the habits of networkx can tell. Early versions wrote the
    # graph's attributes as a list; all keep an id's type, and list the edges node by node.
    ids = (node.get("id") for node in list_under(document, "nodes") if isinstance(node, dict))
    if isinstance(document.get("graph"), list) or any(isinstance(id, str) for id in ids):
        return True

    def in_order(pairs: list[tuple[int, int]]) -> bool:
        sources = [a for a, _ in pairs]
        onwards = document.get("directed") is True or all(a <= b for a, b in pairs)
        return onwards and sources == sorted(sources)

    return in_order(ends) and not in_order([(places[str(a)], places[str(b)]) for a, b in ends])


def _take_ends(edge: Any) -> tuple[Any, Any]:
    """Remove an edge's two ends from it, which leaves its attributes."""
    if isinstance(edge, dict):
        keys = {key.casefold(): key for key in edge}
        for source, target in _ENDS:
            if source in keys and target in keys:
                return edge.pop(keys[source]), edge.pop(keys[target])
    raise InputError(f'{reprlib.repr(edge)} is no edge: it needs a "source" and a "target".')
