"""A fleet is not upgraded in one moment: release 1's programs work under today's coordinator."""

import json
import os
import subprocess
import sys

import pytest

from support.cases import ROOT
from support.commands import H2SWARM, Background, free_port

pytestmark = pytest.mark.long

RELEASE_1 = "3e92ee1"

# A robot's program: it is follower `a`, and adds an edge once the swarm has converged.
ROBOT = """
import asyncio, dataclasses, json, sys
import h2swarm

async def converged(follower, first):
    async for links in follower:
        if links.converged and links.round >= first:
            return dataclasses.asdict(links)

async def main(address):
    async with h2swarm.Follower("a", address) as follower, h2swarm.Client(address) as client:
        before = await converged(follower, 0)
        first = await client.add_edge("a", "i", 0.5)
        after = await converged(follower, first)
        status = await client.status()
        watched = await anext(h2swarm.watch(address))
        print(json.dumps({
            "before": before, "first": first, "after": after, "agents": sorted(status.agents),
            "weights": status.committed.weights, "objective": watched.objective,
        }))

asyncio.run(main(sys.argv[1]))
"""


class Release:
    """The command and the Python of one release."""

    def __init__(self, command, environment):
        self.command, self.environment = command, environment

    def output(self, *words):
        done = subprocess.run(words, env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """Release 1, from the git history, in a folder that comes first on Python's path."""
    if sys.version_info < (3, 11):
        pytest.skip("release 1 needs Python 3.11")
    source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("release-1")
    try:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE_1])
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the git history with commit {RELEASE_1} is absent")
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"
    subprocess.run([*pip, "--target", target, source], check=True)
    environment = {k: v for k, v in os.environ.items() if not k.startswith("H2SWARM_")}
    release = Release(target / "bin" / "h2swarm", environment | {"PYTHONPATH": str(target)})
    loaded = release.output(sys.executable, "-c", "import h2swarm.runtime.agent as a; print(a)")
    assert str(target) in loaded
    return release


@pytest.fixture
def new():
    return Release(H2SWARM, None)


@pytest.fixture
def launch():
    started = []

    def launch(release, *arguments):
        words = [release.command, *map(str, arguments)]
        started.append(Background(words, env=release.environment))
        return started[-1]

    yield launch
    for command in started:
        command.close()


def named(followers):
    return [word for name in followers for word in ("--name", name)]


@pytest.mark.parametrize("mixed", [False, True], ids=["alone", "mixed"])
@pytest.mark.parametrize("packed", [False, True], ids=["followers", "packed"])
@pytest.mark.parametrize(("method", "rule"), [("tree", "sqrt-decay"), ("sweep", "monotone")])
def test_old_agents_reach_the_same_bits(old, new, launch, nested_file, method, rule, packed, mixed):
    options = [nested_file, "--json", "--method", method, "--rule", rule]
    options += ["--agents", "3"] * packed
    expected = json.loads(old.output(old.command, "run", *options, "--backend", "virtual"))

    address = f"tcp://127.0.0.1:{free_port()}"
    coordinator = launch(new, "coordinator", *options, "--bind", address)
    halves = (["--count", 1], ["--count", 2]) if packed else (named("acegi"), named("bdfh"))
    agents = [
        launch(release, "agent", "--connect", address, *half)
        for release, half in zip((old, new if mixed else old), halves, strict=True)
    ]
    result = coordinator.ends().json()
    assert (result["weights"], result["history"]) == (expected["weights"], expected["history"])
    assert result["rejected"] == 0
    for command in agents:
        command.ends()


def test_an_old_follower_and_client_see_what_they_saw(old, new, launch, nested_file):
    def seen(coordinator, agents):
        address = f"tcp://127.0.0.1:{free_port()}"
        options = "--bind", address, "--follow", "--rule", "monotone"
        swarm = [
            launch(coordinator, "coordinator", nested_file, *options),
            launch(agents, "agent", "--connect", address, *named("bcdefghi")),
        ]
        printed = json.loads(old.output(sys.executable, "-c", ROBOT, address))
        for command in swarm:
            command.kill()
        return printed

    expected = seen(old, old)
    assert expected["after"]["weights"].keys() - expected["before"]["weights"].keys() == {"i"}
    assert seen(new, old) == expected
    assert seen(new, new) == expected


def test_an_old_agent_is_named_rather_than_left_to_ignore_a_period(old, new, launch, nested_file):
    address = f"tcp://127.0.0.1:{free_port()}"
    options = "--bind", address, "--period", 0.1, "--agents", 1, "--stall-timeout", 10
    agent = launch(old, "agent", "--connect", address)
    agent.says("Waiting for the coordinator")
    coordinator = launch(new, "coordinator", nested_file, "--json", *options).ends(1)
    assert "'agent-1' to accept a share, which may need a newer release" in coordinator.stderr
    assert "weights" not in coordinator.stdout
