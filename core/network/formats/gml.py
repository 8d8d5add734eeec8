"""GML, including what networkx refuses: repeated or missing labels, undeclared parallel edges."""

import html
import re
from collections.abc import Iterator

from ...errors import InputError
from .contents import Contents, Options
from .draft import Draft
from .limits import Limit

_TOKEN = re.compile(r'#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,32};")


def read_gml(text: str, options: Options) -> Contents:
    Limit.VALUES.check(text.count("["))
    draft, graphs = Draft(options), 0
    names: dict[str, str] = {}  # igraph numbers the nodes itself, and keeps the user's names here
    for path, values in _lists(text):
        match path:
            case ["graph"]:
                graphs += 1
                draft.directed = values.get("directed", "0") != "0"
            case ["graph", "node"]:
                node = _take(values, "id", "A node")
                draft.add_node(node, values.get("label", values.get("name")), values)
                if "label" not in values and "name" in values:
                    names[node] = values["name"]
            case ["graph", "edge"]:
                a, b = (_take(values, end, "An edge") for end in ("source", "target"))
                draft.add_edge(a, b, draft.weight_in(values))
    if graphs != 1:
        raise InputError(f"A GML file must hold one 'graph [ ... ]', and this has {graphs}.")
    # Where a name is another node's id, the user who gives it means the name.
    clash = any(name != node and name in draft.index for node, name in names.items())
    return draft.contents(by_label=clash or not names)


def _take(values: dict[str, str], key: str, owner: str) -> str:
    if key not in values:
        raise InputError(f"{owner} has no {key}.")
    return values.pop(key)


def _lists(text: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Each `key [ ... ]` as it closes: the keys that lead to it, and its plain values."""
    path: list[str] = []
    open_lists: list[dict[str, str]] = [{}]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and path:
            values = open_lists.pop()
            yield path, values
            closed = path.pop()
            if closed == "labelgraphics" and "text" in values:  # yEd
                open_lists[-1].setdefault("label", values["text"])
            elif closed == "graphics":
                open_lists[-1] |= {axis: values[axis] for axis in "xyz" if axis in values}
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            line = text.count("\n", 0, match.start()) + 1
            expected = "a key" if key is None else f"a value for {key!r}"
            raise InputError(f"It is not valid GML: line {line} lacks {expected}.")
        elif token == "[":
            path.append(key.lower())
            open_lists.append({})
            Limit.NESTING.check(len(path))
            key = None
        else:
            if token[0] == '"':
                token = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
            open_lists[-1][key] = token
            key = None
    if path or key is not None:
        raise InputError("It is truncated: a list or a value is unfinished at the end.")
