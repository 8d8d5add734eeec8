"""GraphML and GEXF, read as a stream so that edges keep their order and memory stays small."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from ...errors import InputError
from .contents import Contents, Options
from .document import parse_json, with_roles
from .draft import Draft
from .limits import Limit

_CHUNK = 2**16


@dataclass
class _Attributes:
    """The attributes that a file declares for its nodes or for its edges."""

    names: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)

    def declare(self, element: Element, name_attribute: str) -> None:
        key = element.get("id", "")
        name = self.names[key] = element.get(name_attribute, key)
        if default := element.findtext("default", "").strip():
            self.defaults[name] = default

    def of(self, given: Iterator[tuple[str, str | None]]) -> dict[str, str]:
        values = {self.names.get(k, k): value for k, value in given if value and value.strip()}
        return self.defaults | values


def read_graphml(text: str, options: Options) -> Contents:
    draft, roles = Draft(options), None
    declared = {owner: _Attributes() for owner in ("graph", "node", "edge")}
    for element, parent in _elements(text, "graphml"):
        data = ((d.get("key", ""), d.text) for d in element if d.tag == "data")
        match element.tag:
            case "key":
                for owner, attributes in declared.items():
                    if element.get("for", "all") in (owner, "all"):
                        attributes.declare(element, "attr.name")
            case "node":
                values = declared["node"].of(data)
                label = (
                    values.get("label") or values.get("name") or element.findtext(".//NodeLabel")
                )
                draft.add_node(_required(element, "id"), label and label.strip(), values)
            case "edge":
                by_default = "true" if parent.get("edgedefault") == "directed" else "false"
                draft.directed |= element.get("directed", by_default) in ("true", "1")
                drawn = element.findtext(".//EdgeLabel", "").strip()  # yEd's text on the edge
                values = ({"label": drawn} if drawn else {}) | declared["edge"].of(data)
                _add_edge(draft, element, values)
            case "graph":
                roles = declared["graph"].of(data).get("h2swarm", roles)
            case "hyperedge":
                raise InputError("It has a hyperedge. A link here joins exactly two nodes.")
    contents = draft.contents()
    if roles is None:
        return contents
    if not isinstance(document := parse_json(roles), dict):
        raise InputError("The graph's attribute 'h2swarm' is damaged. Remove it.")
    return with_roles(contents if draft.directed else replace(contents, listing="exact"), document)


def read_gexf(text: str, options: Options) -> Contents:
    draft = Draft(options)
    declared = {"node": _Attributes(), "edge": _Attributes()}
    edge_types: set[str | None] = set()
    for element, parent in _elements(text, "gexf"):
        given = [value for group in element.findall("attvalues") for value in group]
        data = ((v.get("for") or v.get("id", ""), v.get("value")) for v in given)
        match element.tag:
            case "attribute" if parent.get("class") in declared:
                declared[parent.attrib["class"]].declare(element, "title")
            case "node":
                place = element.find("position")
                values = declared["node"].of(data) | ({} if place is None else place.attrib)
                draft.add_node(_required(element, "id"), element.get("label"), values)
            case "edge":
                edge_types.add(element.get("type"))
                _check_static(given, declared["edge"], draft.weight_name)
                own = {"weight": element.attrib["weight"]} if "weight" in element.attrib else {}
                _add_edge(draft, element, declared["edge"].of(data) | own)
            case "graph" if None in edge_types:
                edge_types.add(element.get("defaultedgetype"))
    draft.directed = "directed" in edge_types
    return draft.contents(unit_default=True)


def _check_static(values: list[Element], declared: _Attributes, weight_name: str) -> None:
    names = (declared.names.get(key := value.get("for", ""), key) for value in values)
    if sum(name.casefold() == weight_name.casefold() for name in names) > 1:
        raise InputError("An edge's weight changes over time. Export one moment of the graph.")


def _add_edge(draft: Draft, element: Element, attributes: dict[str, str]) -> None:
    a, b = _required(element, "source"), _required(element, "target")
    draft.add_edge(a, b, draft.weight_in(attributes))


def _required(element: Element, attribute: str) -> str:
    if attribute not in element.attrib:
        raise InputError(f"A <{element.tag}> has no {attribute}.")
    return element.attrib[attribute]


def _elements(text: str, root: str) -> Iterator[tuple[Element, Element]]:
    """Each element as it closes, with its parent and without namespaces."""
    # Without these two declarations XML can neither name a file nor multiply its own size.
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError("It declares XML entities, which are unsafe. Remove its <!DOCTYPE ...>.")
    Limit.NODES.check(text.count("<node "))
    Limit.EDGES.check(text.count("<edge "))
    Limit.VALUES.check(text.count("<"))
    ancestors: list[Element] = []
    graphs = 0
    for event, element in _events(text.lstrip()):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            if not ancestors and element.tag != root:
                raise InputError(f"Its outermost element is <{element.tag}>, not <{root}>.")
            graphs += len(ancestors) == 1 and element.tag == "graph"
            ancestors.append(element)
            Limit.NESTING.check(len(ancestors))
        elif len(ancestors) > 1:
            ancestors.pop()
            parent = ancestors[-1]
            if element.tag not in ("data", "attvalue", "attvalues"):
                yield element, parent
            if element.tag in ("node", "edge"):
                element.clear()
    if graphs != 1:
        raise InputError(f"It must hold one <graph>, and has {graphs}. Save each in its own file.")


def _events(text: str) -> Iterator[Any]:
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    last_event = 0
    try:
        for start in range(0, len(text), _CHUNK):
            parser.feed(text[start : start + _CHUNK])
            for event in parser.read_events():
                last_event = start
                yield event
            Limit.LINE.check(start - last_event)  # expat scans an unfinished tag again and again
        parser.close()
        yield from parser.read_events()
    except (ParseError, UnicodeError) as error:
        raise InputError(f"It is truncated or not valid XML: {error}.") from None
