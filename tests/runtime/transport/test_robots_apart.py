"""Five robots on a host each, which reach the coordinator and only some of each other."""

import json
import re

import pytest

from support.commands import h2swarm_json
from support.waiting import until

pytestmark = pytest.mark.long

LINE = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "e"]]
OPEN = "--insecure"


def start_swarm(lan, edges, *options, reaches=lambda a, b: True, without=""):
    (lan.directory / "lab.json").write_text(json.dumps({"edges": edges, "inputs": ["a", "e"]}))
    base, robots = lan.host("base"), {name: lan.host(f"robot-{name}") for name in "abcde"}
    for name, host in robots.items():
        host.filter(*(f"ip saddr {robots[n].v4} drop" for n in robots if not reaches(name, n)))
        if name not in without:
            host.start("h2swarm", "agent", "--connect", base.v4, "--name", name, OPEN)
    serve = "h2swarm", "coordinator", "lab.json", "--bind", "0.0.0.0:7400", OPEN, "--json"
    return base, robots, base.start(*serve, "--heartbeat-timeout", 3, *options)


@pytest.mark.parametrize("method", ["tree", "sweep"])
def test_a_line_that_reaches_only_its_neighbours_ends_with_the_same_bits(lan, method):
    options = "--method", method, "--rounds", 30
    *_, coordinator = start_swarm(
        lan, LINE, *options, reaches=lambda a, b: abs(ord(a) - ord(b)) < 2
    )
    result = coordinator.ends().json()
    local = h2swarm_json("run", lan.directory / "lab.json", "--backend", "virtual", *options)
    assert (result["weights"], result["agents"]) == (local["weights"], 5)


def test_removing_an_edge_whose_link_is_blocked(lan):
    base, robots, coordinator = start_swarm(
        lan, [*LINE, ["b", "d"]], "--follow", "--method", "tree"
    )
    coordinator.says("Converged")
    robots["b"].filter(f"ip saddr {robots['d'].v4} drop")
    base.run("h2swarm change remove-edge b d")
    coordinator.says(r"(?s)remove-edge b d.*Converged")


def test_a_robot_that_crashes_again_and_again_is_left_out(lan):
    options = "--rounds", 10**6, "--pace", 0.05, "--join-timeout", 10
    base, robots, coordinator = start_swarm(lan, LINE, *options, without="c")
    agent = f"h2swarm agent --connect {base.v4} --name c {OPEN}"
    # Each life lasts 1.3 s from its joining, however long this machine takes to start it.
    life = (
        f"{agent} 2>log & until grep -q . log; do sleep 0.05; done; sleep 1.3; kill -9 $!; rm log"
    )
    robots["c"].start("sh", "-c", f"for life in $(seq 100); do {life}; done")
    coordinator.says("keeps failing")

    def last_round():
        return int(re.findall(r"^round +(\d+)", f"round 0\n{coordinator.stderr}", re.MULTILINE)[-1])

    first, losses = last_round(), coordinator.stderr.count("Agent 'c' has been silent")
    until(lambda: last_round() > first + 200)
    assert coordinator.stderr.count("Agent 'c' has been silent") == losses
