"""JSON in any of its shapes: ours, a saved result, or node-link as networkx and D3 write it."""

import reprlib
from typing import Any

from ...errors import InputError
from .contents import Contents, Options
from .document import list_under, name_of, parse_json, read_document, with_roles
from .draft import Draft

_ROLES = ("inputs", "leaders", "noise")
_ENDS = (("source", "target"), ("from", "to"))


def read_json(text: str, options: Options) -> Contents:
    document = parse_json(text)
    if isinstance(document, list):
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
    return read_document(document, options)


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
    # D3 and networkx 1 refer to a node by its place in the list.
    by_place = all(
        type(end) is int and 0 <= end < len(names) for pair in ends for end in pair
    ) and not any(str(end) in draft.index for pair in ends for end in pair)
    for edge, (a, b) in zip(edges, ends, strict=True):
        a, b = (names[a], names[b]) if by_place else (name_of(a), name_of(b))
        draft.add_edge(a, b, draft.weight_in(edge))
    return with_roles(draft.contents(), {key: document.get(key) for key in _ROLES})


def _take_ends(edge: Any) -> tuple[Any, Any]:
    """Remove an edge's two ends from it, which leaves its attributes."""
    if isinstance(edge, dict):
        keys = {key.casefold(): key for key in edge}
        for source, target in _ENDS:
            if source in keys and target in keys:
                return edge.pop(keys[source]), edge.pop(keys[target])
    raise InputError(f'{reprlib.repr(edge)} is no edge: it needs a "source" and a "target".')
