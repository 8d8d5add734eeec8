"""Imports point one way, and the state machines do no I/O."""

import ast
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
