"""The public surface of the installed release, as lines that later releases must keep.

cd tests && python -m support.surface > samples/surface/release-N.txt
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
import tempfile
from contextlib import closing, redirect_stdout
from functools import cache
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import click

import h2swarm
from h2swarm.launch.cli.main import h2swarm as commands
from support.commands import Background, free_port
from support.waiting import LIMIT, until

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
        _run(folder, "generate", "ladder", "6", "--out", "net.json")
        for name, *options in (
            ["norm"],
            ["optimize"],
            ["decompose"],
            ["simulate"],
            ["run", "--backend", "virtual"],
        ):
            document = json.loads(_run(folder, name, "net.json", "--json", *options))
            yield from (f"key {name} {path}" for path in key_paths(document))


def key_paths(document, above=""):
    if isinstance(document, dict):
        for key, value in document.items():
            yield above + key
            yield from key_paths(value, f"{above}{key}.")
    elif isinstance(document, list):
        for item in document:
            yield from key_paths(item, above)


def attributes():
    """Those that an object gets only when it is made, which its class does not show."""
    network = h2swarm.generate("ladder", 6)
    result = h2swarm.optimize(network)
    objects = (
        network,
        result,
        h2swarm.Evaluator(network),
        h2swarm.decompose(network, network.inputs[0]),
        h2swarm.flow(network, network.inputs[0]),
        h2swarm.series(1.0, 1.0),
        h2swarm.simulate(network, runs=30),
        h2swarm.Swarm(network),
        h2swarm.Client("tcp://127.0.0.1:7400"),
        h2swarm.Follower("a", "tcp://127.0.0.1:7400"),
    )
    for made in objects:
        public = (name for name in dir(made) if not name.startswith("_"))
        yield from (f"name {type(made).__name__}.{name}" for name in public)
    for label, part in ("settings", result.settings), ("history", result.history[0]):
        yield from (f"name Result.{label}.{field.name}" for field in dataclasses.fields(part))


def experiment_columns():
    with tempfile.TemporaryDirectory() as folder:
        _run(folder, "generate", "ladder", "6", "--out", "net.json")
        Path(folder, "plan.toml").write_text('[[fault]]\nkind = "drop"\nrate = 0.1\n')
        table = _run(folder, "experiment", "net.json", "--faults", "plan.toml", "--seeds", "1")
    for place, name in enumerate(table.splitlines()[0].split(",")):
        yield f"column experiment {name} {place}"


def running_swarm():
    """What a live swarm answers: its log's keys, `status --json`, the page's routes and metrics."""
    with tempfile.TemporaryDirectory() as folder:
        _run(folder, "generate", "ring", "4", "--noise", "all", "--out", "net.json")
        _run(folder, "secret", "--out", "secret")
        access = ["--secret-file", "secret"]
        address = f"tcp://127.0.0.1:{free_port()}"
        words = ["run", "net.json", "--follow", "--bind", address, *access, "--log-format", "json"]
        words += ["--dashboard", "127.0.0.1:0", "--controls"]
        swarm = Background([sys.executable, "-m", "h2swarm", *words], cwd=folder)
        with closing(swarm):
            line = json.loads(swarm.says(r'.*"url".*\n')[0])
            yield from (f"key log {key}" for key in line)
            url = line["url"].rstrip("/")
            until(lambda: "h2swarm_converged 1" in _ask(url, "/metrics"))
            status = json.loads(_run(folder, "status", "--json", "--connect", address, *access))
            named = ("agents.", "addresses.")  # their keys are the network's names
            yield from (f"key status {p}" for p in key_paths(status) if not p.startswith(named))
            yield from _page(url)


def _page(url):
    for route in ("/", "/healthz", "/metrics", "/api/token"):
        _ask(url, route)
        yield f"route GET {route}"
    yield f"answer /healthz {_ask(url, '/healthz').strip()}"
    for line in _ask(url, "/metrics").splitlines():
        if line.startswith("# TYPE"):
            yield f"metric {line.removeprefix('# TYPE ')}"
        elif not line.startswith("#"):  # which events have happened is a matter of chance
            yield f"series {re.sub(r'kind=[^}]*', 'kind', line.split()[0])}"
    headers = {"Authorization": f"Bearer {_ask(url, '/api/token')}"}
    for order in (
        {"action": "cut", "link": ["0", "1"]},
        {"action": "restore", "link": ["0", "1"]},
        {"action": "restart"},
        {"action": "loss", "rate": 0.2},
        {"action": "pause", "agent": "1", "seconds": 1},
        {"action": "kill", "agent": "2"},
    ):
        _ask(url, "/api/control", data=json.dumps(order).encode(), headers=headers)
        yield f"route POST /api/control {json.dumps(order)}"


def _ask(url, route, **request):
    """Any status but success raises."""
    direct = build_opener(ProxyHandler({}))
    with direct.open(Request(url + route, **request), timeout=LIMIT) as answer:
        return answer.read().decode()


def _run(folder, *arguments):
    command = [sys.executable, "-m", "h2swarm", *arguments]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


@cache
def surface():
    parts = python_names, attributes, command_line, json_keys, experiment_columns, running_swarm
    return {line for part in parts for line in part()}


if __name__ == "__main__":
    with redirect_stdout(sys.stderr):
        lines = surface()
    print(*sorted(lines), sep="\n")
