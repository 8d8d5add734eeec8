"""Pajek's `.net` files: numbered vertices, then edges, arcs, neighbour lists or a matrix."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..matrix import Entries
from .contents import Contents, Options
from .decimals import is_number, is_whole, parse_count, parse_numbers
from .draft import Draft
from .limits import Limit
from .matrix import matrix_contents

_WORD = re.compile(r'"((?:\\"(?=\S)|[^"])*)"|(\S+)')
_HEADING = re.compile(r"^[ \t]*\*(\w+)(.*)", re.M)
_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")


@dataclass(frozen=True)
class _Section:
    name: str
    arguments: list[str]
    body: str

    def lines(self) -> Iterator[list[str]]:
        for match in re.finditer(r"\S.*", self.body):
            if not match[0].startswith(("%", "#")):
                Limit.LINE.check(len(match[0]))
                yield [bare or quoted for quoted, bare in _WORD.findall(match[0])]


def read_pajek(text: str, options: Options) -> Contents:
    Limit.ROWS.check(text.count("\n"))
    vertices, links = _sections(text)
    size = parse_count(next(iter(vertices.arguments), ""), "the number of vertices")
    Limit.NODES.check(size)
    draft = Draft(options)
    described: dict[str, list[str]] = {}
    for number, *words in vertices.lines():
        if described.setdefault(_vertex(number, size), words) is not words:
            raise InputError(f"The vertex {number} is listed twice.")
    for number in map(str, range(1, size + 1)):
        label, *rest = described.get(number) or [""]
        draft.add_node(number, label, dict(zip("xy", rest, strict=False)))

    for section in links:
        if section.name == "matrix":
            _add_matrix(section, size, draft)
            continue
        _check_count(section)
        for first, *rest in section.lines():
            draft.directed |= section.name.startswith("arcs")
            a = _vertex(first, size)
            if section.name.endswith("list"):
                for other in rest:
                    draft.add_edge(a, _vertex(other, size), "")
            elif rest:
                draft.add_edge(a, _vertex(rest[0], size), draft.weight_in(_attributes(rest[1:])))
            else:
                raise InputError(
                    f"An edge from vertex {a} has no other end. Is the file truncated?"
                )
    return draft.contents(unit_default=True, by_label=True)


def _sections(text: str) -> tuple[_Section, list[_Section]]:
    """The vertices and their links. A project file goes on with partitions and vectors."""
    parts = _HEADING.split(text)
    sections = [
        _Section(name.lower(), arguments.split(), body)
        for name, arguments, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    ]
    starts = [i for i, section in enumerate(sections) if section.name == "vertices"]
    links = [i for i, section in enumerate(sections) if section.name in _LINKS]
    if not starts or not links:
        raise InputError("It needs *Vertices, and then *Edges or *Arcs. Is it truncated?")
    owners = [start for start in starts if start < links[-1]]
    if len(owners) != 1:
        raise InputError("It must hold one network: one *Vertices, and its edges after that.")
    return sections[owners[0]], [sections[i] for i in links]


def _check_count(section: _Section) -> None:
    """Some programs write the number of lines after `*Edges`."""
    if len(section.arguments) == 1 and is_whole(promised := section.arguments[0]):
        found = sum(1 for _ in section.lines())
        if found < int(promised):
            raise InputError(
                f"It is truncated: *{section.name.title()} promises {promised} edges, and there "
                f"are {found}. If you removed some, remove that number too."
            )


def _vertex(word: str, size: int) -> str:
    number = parse_count(word, "a vertex number")
    if not 1 <= number <= size:
        raise InputError(f"There is no vertex {number}: they are numbered from 1 to {size}.")
    return str(number)


def _attributes(words: list[str]) -> dict[str, str]:
    """What follows an edge's ends: perhaps its weight, then pairs such as `c Blue`."""
    if len(words) % 2 or (words and is_number(words[0])):
        words = ["weight", *words]
    return dict(zip(words[::2], words[1::2], strict=False))


def _add_matrix(section: _Section, size: int, draft: Draft) -> None:
    cells = [word for line in section.lines() for word in line]
    if len(cells) != size * size:
        raise InputError(
            f"*Matrix needs {size} × {size} numbers and has {len(cells):,}. Is it truncated?"
        )
    values = parse_numbers(cells, lambda k: f"entry in row {k // size + 1}", draft.options.decimal)
    given = np.flatnonzero(values)
    entries = Entries(size, given // max(size, 1), given % max(size, 1), values[given])
    contents = matrix_contents(entries, draft.options, [str(n + 1) for n in range(size)])
    if contents.diagonal:
        raise InputError("Its *Matrix has leader links on the diagonal. Save the matrix as CSV.")
    graph = contents.graph
    for (a, b), weight in zip(graph.ends.tolist(), graph.weights.tolist(), strict=True):
        draft.add_edge(graph.names[a], graph.names[b], draft.weight_in({"weight": weight}))
