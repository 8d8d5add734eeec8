"""h2swarm's own JSON, as a dictionary: the one form that keeps all of a network."""

import json
import logging
import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ...errors import InputError, suggestion
from ..model import Graph, Network, Noise
from ..objects import with_one_spelling
from .contents import Contents, Listing, Options
from .fast_json import Verbatim
from .limits import Limit
from .numbering import numbered

log = logging.getLogger(__name__)

VERSION = 1
_KEYS = ("version", "nodes", "edges", "inputs", "leaders", "noise", "positions")


def to_document(network: Network, edges: Verbatim | None = None) -> dict[str, Any]:
    """Plain lists, text and numbers from which `from_document` makes the same network.

    A caller that has the listed `edges` as text already gets them back in their place.
    """
    document = to_roles(network)
    document["nodes"] = [*network.followers, *network.leaders]
    document["edges"] = edges or [list(edge) for edge in listed_edges(network)]
    if network.positions:
        document["positions"] = {name: list(point) for name, point in network.positions.items()}
    return document


def to_roles(network: Network) -> dict[str, Any]:
    """The part of the document that a plain graph has no place for."""
    return {
        "version": VERSION,
        "inputs": [name for name, leader, _ in network.leader_links if leader is None],
        "leaders": list(network.leaders),
        "noise": network.noise if isinstance(network.noise, str) else list(network.noise),
    }


def listed_edges(network: Network) -> list[tuple[str, str, float]]:
    """The edges that a file lists: the adaptable ones, then the links to named leaders."""
    return network.edges + named_links(network)


def named_links(network: Network) -> list[tuple[str, str, float]]:
    return [(a, b, weight) for a, b, weight in network.leader_links if b is not None]


def from_document(document: object) -> Network:
    """The network that `document` describes. Every listed edge is an edge of its own."""
    return read_document(document, Options()).network()


def parse_json(text: str) -> Any:
    """`json.loads`, within the limits and with no key lost to a later one of the same name."""
    Limit.VALUES.check(text.count(",") + text.count("["))
    try:
        return json.loads(text, object_pairs_hook=_object)
    except RecursionError:
        raise Limit.NESTING.refusal() from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"It is truncated or not valid JSON: {error}.") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"An object has the key {key!r} twice. Merge the two.")
    return mapping


def read_document(document: object, options: Options) -> Contents:
    if not isinstance(document, Mapping):
        raise InputError('A network is a JSON object, such as {"edges": [["a", "b", 1.5]]}.')
    _check_version(document)
    options.refuse("weight", because="an edge here is [a, b, weight], with no other attribute")
    if "edges" not in document and options.radius is None:
        raise InputError(
            'There is no "edges" list. A network looks like {"edges": [["a", "b", 1.5]]}; '
            'one with only "positions" needs --radius.'
        )
    for key in [key for key in document if key not in _KEYS][:8]:
        log.warning("Ignored the unknown key %r. %s", key, suggestion(str(key), _KEYS))
    edges = list_under(document, "edges")
    Limit.EDGES.check(len(edges))
    options.note_own_default()
    nodes = _names(document, "nodes")
    graph = _regular_graph(edges, nodes) or Graph.of(map(_edge, edges), nodes)
    if "version" not in document:
        graph = with_one_spelling(graph, edges)
    Limit.NODES.check(len(graph.names))
    positions = document.get("positions") or {}
    if not isinstance(positions, Mapping):
        raise InputError('"positions" must give each name its coordinates: {"a": [0, 1.5]}.')
    listing: Listing = "exact" if "version" in document else "plain"
    return with_roles(Contents(graph, listing, positions=positions), document)


def with_roles(contents: Contents, document: Mapping[str, Any]) -> Contents:
    """Add the inputs, leaders and noise that `document` names."""
    _check_version(document)
    noise: Noise = "all" if document.get("noise") == "all" else "inputs"
    if document.get("noise") not in (None, "inputs", "all"):
        noise = _names(document, "noise")
    inputs, leaders = _names(document, "inputs"), _names(document, "leaders")
    return replace(contents, inputs=inputs, leaders=leaders, noise=noise)


def list_under(document: Mapping[str, Any], key: str) -> list[Any]:
    value = document.get(key)
    if not isinstance(value, list | tuple | None):
        raise InputError(f'"{key}" must be a list, not {reprlib.repr(value)}.')
    return list(value or ())


def name_of(value: object) -> str:
    """A JSON value as a name. networkx writes the node `(0, 1)` as a list."""
    if isinstance(value, str):
        return value
    if type(value) in (int, float):
        return str(value)
    if isinstance(value, list) and value and all(type(v) in (str, int, float) for v in value):
        return str(tuple(value))
    raise InputError(f"{reprlib.repr(value)} is no name. A name is text or a number.")


def _check_version(document: Mapping[str, Any]) -> None:
    version = document.get("version", VERSION)
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f'"version" must be {VERSION} or left out, not {reprlib.repr(version)}.')
    if version > VERSION:
        raise InputError(
            f"This network has format version {version}, and this h2swarm reads up to version "
            f"{VERSION}. Upgrade h2swarm."
        )


def _names(document: Mapping[str, Any], key: str) -> tuple[str, ...]:
    if isinstance(document.get(key), str | int | float):
        return (name_of(document[key]),)
    names = list_under(document, key)
    return tuple(names if set(map(type, names)) == {str} else map(name_of, names))


def _regular_graph(edges: list[Any], nodes: Sequence[str]) -> Graph | None:
    """The graph, with no Python loop, if each edge is two names of one type and a number."""
    if set(map(type, edges)) != {list} or set(map(len, edges)) != {3}:
        return None
    ends = list(chain.from_iterable(edges))
    weights = ends[2::3]
    del ends[2::3]
    kinds = set(map(type, ends))
    if kinds not in ({str}, {int}) or not set(map(type, weights)) <= {int, float}:
        return None
    ends[:0] = nodes
    if (found := numbered(ends if kinds == {str} else list(map(str, ends)))) is None:
        return None
    names, numbers = found
    try:
        return Graph(names, numbers[len(nodes) :].reshape(-1, 2), np.array(weights, float))
    except OverflowError:  # a whole number beyond all floats
        return None


def _edge(edge: Any) -> tuple[str, str, float]:
    if isinstance(edge, list | tuple) and len(edge) in (2, 3):
        a, b, weight = name_of(edge[0]), name_of(edge[1]), edge[2] if len(edge) == 3 else 1
        try:
            if not isinstance(weight, bool):
                return a, b, float(weight)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(
        f"{reprlib.repr(edge)} is no edge. Give two names and perhaps a number: [a, b, weight]."
    )
