"""The public surface of the installed release, as lines that later releases must keep.

python tests/support/surface.py > tests/samples/surface/release-N.txt
"""

import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile

import click

import h2swarm
from h2swarm.launch.cli.main import h2swarm as commands

_PROTOCOLS = {"__call__", "__aenter__", "__aiter__", "__enter__", "__iter__", "__len__"}


def python_names():
    for name in h2swarm.__all__:
        value = getattr(h2swarm, name)
        yield f"name {name}"
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"base {name} {base.__name__}" for base in value.__mro__[1:])
            continue
        yield from _arguments(name, value)
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in {*dir(value), *(field.name for field in fields)}:
                if not member.startswith("_") or member in _PROTOCOLS:
                    yield f"name {name}.{member}"
                    if callable(method := getattr(value, member, None)):
                        yield from _arguments(f"{name}.{member}", method)


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"argument {name} {argument.name}"
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"position {name} {argument.name} {place}"
        if argument.default is not argument.empty:
            yield f"default {name} {argument.name} {argument.default!r}"


def command_line(command=commands, words="h2swarm"):
    yield f"command {words}"
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"flag {words} {flag}"
            for choice in getattr(parameter.type, "choices", ()):
                yield f"choice {words} {flag} {choice}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_line(command.get_command(context, name), f"{words} {name}")


def json_keys():
    with tempfile.TemporaryDirectory() as folder:

        def run(*arguments):
            command = [sys.executable, "-m", "h2swarm", *arguments]
            return subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout

        run("generate", "ladder", "6", "--out", "net.json")
        for name, *options in (
            ["norm"],
            ["optimize"],
            ["decompose"],
            ["simulate"],
            ["run", "--backend", "virtual"],
        ):
            document = json.loads(run(name, "net.json", "--json", *options))
            yield from (f"key {name} {path}" for path in key_paths(document))


def key_paths(document, above=""):
    if isinstance(document, dict):
        for key, value in document.items():
            yield above + key
            yield from key_paths(value, f"{above}{key}.")
    elif isinstance(document, list):
        for item in document:
            yield from key_paths(item, above)


def surface():
    return {*python_names(), *command_line(), *json_keys()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
