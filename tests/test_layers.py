"""Imports point one way, and the state machines do no I/O."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from support.cases import ROOT

MAY_IMPORT = {
    "core": {"core"},
    "protocol": {"protocol"},
    "runtime": {"runtime", "core", "protocol"},
    "launch": {"launch", "runtime", "core", "protocol"},
}


def imports_of(path):
    package = ".".join(["h2swarm", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_by(paths):
    assert paths
    return {(path.name, *name.split(".")[:2]) for path in paths for name in imports_of(path)}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_from_below(folder):
    found = imported_by(list((ROOT / folder).rglob("*.py")))
    assert [i for i in found if i[1] == "h2swarm" and i[2] not in MAY_IMPORT[folder]] == []


@pytest.mark.parametrize("folder", ["core", "protocol", "runtime"])
def test_only_the_transport_touches_sockets(folder):
    paths = [path for path in (ROOT / folder).rglob("*.py") if "transport" not in path.parts]
    forbidden = {"zmq", "asyncio", "socket", "subprocess", "pickle"}
    assert [i for i in imported_by(paths) if i[1] in forbidden] == []


SOURCES = [path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")]


def test_no_files_or_folders_import_each_other():
    """Within any folder, its files and subfolders can be put in an order."""
    modules = {("h2swarm", *path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    needs = defaultdict(set)
    for module, path in modules.items():
        for name in imports_of(path):
            parts = tuple(name.split("."))
            target = parts if parts in modules else parts[:-1]
            if target in modules:
                depth = next(i for i, part in enumerate(module) if part != target[i]) + 1
                needs[module[:depth]].add(target[:depth])
    assert len(needs) > 100
    TopologicalSorter(needs).prepare()  # raises on a circle, and names it


def test_the_architecture_page_names_the_folders_that_there_are():
    page = (ROOT / "docs" / "architecture.md").read_text()
    folders = {path.parent.relative_to(ROOT).as_posix() for path in SOURCES}
    assert set(re.findall(r"^\| `([a-z/]+)` \|", page, re.MULTILINE)) == folders | {"api"}
    for file in re.findall(r"`([a-z]+/[a-z_/]+\.py)`", page):
        assert (ROOT / file).is_file()
