"""`h2swarm ros`. What needs rclpy runs in `build/ros`, on a host that has no route out."""

import json
import math
import re
import shlex
from importlib.util import find_spec
from itertools import combinations

import pytest
import yaml

from h2swarm import InputError, Network, optimize
from h2swarm.launch.embedding.ros_parameters import PARAMETERS, checked, make_follower
from support.cases import ROOT
from support.commands import h2swarm
from support.lan import send_signal
from support.means import require
from support.waiting import until

ROS = ROOT / "build" / "ros" / "bin"
EXAMPLE = ROOT / "examples" / "ros"
PAGE = (ROOT / "docs" / "ros.md").read_text()
LISTENER = ROOT / "tests" / "support" / "ros_listener.py"
PLACES = {"a": (-1.2, 1), "b": (-0.6, 2), "c": (0, 1), "d": (0.6, 2), "e": (1.2, 1)}


@pytest.mark.skipif(bool(find_spec("rclpy")), reason="ROS 2 is sourced")
def test_without_ros_it_says_what_to_source():
    assert "source /opt/ros/" in h2swarm("ros", "--ros-args", "-p", "name:=a", code=2).stderr


@pytest.mark.parametrize(
    ("given", "error"),
    [
        ({"connect": "tcp://127.0.0.1:7400", "radius": 2}, "Leave out 'radius', or 'connect'"),
        ({"port": 7401}, "'connect' too, or leave out 'port'"),
        ({"bind": 7310}, "'bind' must be a string, not 7310"),
        ({"radius": True}, "'radius' must be a number"),
        ({"leader_weight": 30, "period": 0.1}, "longest that would do"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(given, error):
    with pytest.raises(InputError, match=error):
        make_follower("a", {name: checked(name, value) for name, value in given.items()})


def test_the_page_has_every_parameter():
    assert [name for name in PARAMETERS if f"`{name}`" not in PAGE] == []


class Robots:
    """A host with ROS on its path."""

    def __init__(self, host):
        self._host = host

    def start(self, *command):
        return self._host.start("env", f"PATH={ROS}:/usr/bin:/bin", *command)

    def node(self, *arguments):
        return self.start("h2swarm", "ros", "--ros-args", *" ".join(arguments).split())

    def set(self, *words):
        return self.start("python3", LISTENER, "set", *words).ends().json()

    def listen(self, *topics):
        """A function that gives the latest message of each topic, once all have had one."""
        listener = self.start("python3", LISTENER, "listen", *topics)

        def latest():
            assert listener.process.poll() is None, listener.stderr
            lines = listener.stdout.split("\n")[:-1]
            messages = {}
            while lines and len(messages) < len(topics):
                messages.setdefault(*json.loads(lines.pop()))
            return len(messages) == len(topics) and messages

        return lambda: until(latest)


@pytest.fixture
def robots(lan):
    require("ros", (ROS.parent / "ready").exists(), "`make build/ros/ready` has not been run")
    (lan.directory / "examples").symlink_to(ROOT / "examples")
    return Robots(lan.host("robots"))


def launch_file():
    actions = yaml.safe_load((EXAMPLE / "formation.launch.yaml").read_text())["launch"]
    lines = [action["executable"]["cmd"] for action in actions]
    return [shlex.split(line.replace("$(dirname)", "examples/ros")) for line in lines]


def page():
    return [["bash", "-c", re.search(r"^```sh\n(\(.*?)^```", PAGE, re.M | re.S)[1]]]


def best_weights(positions):
    edges = [
        (a, b)
        for a, b in combinations(positions, 2)
        if math.dist(positions[a], positions[b]) <= 1.6
    ]
    network = Network([*edges, ("c", "leader", 2)], leaders=["leader"], noise="all")
    weights = {name: {} for name in positions}
    for a, b, weight in optimize(network, rule="monotone", penalty=0.1, period=0.1).weights:
        weights[a][b] = weights[b][a] = weight
    return weights


@pytest.mark.long
@pytest.mark.parametrize("commands", [launch_file, page])
def test_five_nodes_follow_their_vehicles_into_the_formation(robots, commands):
    started = [robots.start(*command) for command in commands()]
    latest = robots.listen(*(f"/{name}/{topic}" for name in PLACES for topic in ("pose", "links")))

    def arrived():
        assert [c.stderr for c in started if c.process.poll() is not None] == []
        messages = latest()
        near = all(math.dist(messages[f"/{n}/pose"], place) < 0.1 for n, place in PLACES.items())
        at_rest = all(messages[f"/{name}/links"]["state"] == "converged" for name in PLACES)
        return near and at_rest and messages

    messages = until(arrived)
    best = best_weights({name: messages[f"/{name}/pose"] for name in PLACES})
    assert sum(map(len, best.values())) == 2 * 7  # they set out with four edges
    for name in PLACES:
        links = messages[f"/{name}/links"]
        assert links["weights"] == pytest.approx(best[name], rel=0.01)
        assert (links["name"], links["leader_weight"]) == (name, 2.0 * (name == "c"))
    if commands is launch_file:
        for command in started:
            send_signal(command)
        for node in started[::2]:
            node.ends()


@pytest.mark.long
def test_parameters_steer_a_running_node_and_its_neighbour_sees_it_stop(robots):
    a = robots.node("-r __ns:=/a -p bind:=udp://127.0.0.1:7311 -p raduis:=2 -p slot:=0")
    b = robots.node(
        "-r __ns:=/fleet/b -r __node:=follower -r links:=/gains -p name:=7 -p slot:=1",
        "-p bind:=udp://127.0.0.1:7312 -p neighbours:=['udp://127.0.0.1:7311']",
    )
    latest = robots.listen("/a/links", "/gains")
    a.says("Ignored the parameter 'raduis'. Did you mean 'radius'")
    until(lambda: latest()["/gains"]["state"] == "parked" and latest()["/gains"]["age"] > 0.5)

    assert robots.set("/a/h2swarm", "leader_weight", -1)[0] is False
    assert robots.set("/a/h2swarm", "penalty", 2)[0] is False
    assert robots.set("/a/h2swarm", "leader_weight", 1) == [True, ""]
    best = optimize(Network([("a", "7")], inputs=["a"], noise="all")).weights[0][2]
    until(lambda: latest()["/gains"]["weights"] == {"a": pytest.approx(best, rel=0.01)})

    send_signal(b)
    b.ends()
    until(lambda: latest()["/gains"]["state"] == "stopped")
    until(lambda: latest()["/a/links"]["lost"] == ["7"])
    assert robots.set("/a/h2swarm", "radius", 1) == [True, ""]
    a.says("No pose on /a/pose")


@pytest.mark.long
def test_a_node_joins_a_coordinator_and_a_late_subscriber_gets_its_last_message(
    robots, nested_file
):
    node = robots.node("-r __ns:=/a -p connect:=tcp://127.0.0.1:7400")
    slow = robots.node("-r __ns:=/b -p connect:=tcp://127.0.0.1:7400 -p rate:=0.001")
    slow.says("publishes /b/links")
    robots.start("h2swarm", "agent", *(word for name in "cdefghi" for word in ("--name", name)))
    coordinator = robots.start("h2swarm", "coordinator", nested_file, "--json")
    edges = coordinator.ends().json()["weights"]
    latest = robots.listen("/a/links", "/b/links")
    own = {b if a == "a" else a: weight for a, b, weight in edges if "a" in (a, b)}
    until(lambda: latest()["/a/links"]["state"] == "converged")
    assert latest()["/a/links"]["weights"] == own
    assert latest()["/b/links"]["state"] == "waiting"  # its only message, from before we listened
    send_signal(node)
    node.ends()


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "code", "error"),
    [
        ("-p rate:=5", 2, "needs a name"),
        ("-p name", 2, "ROS cannot start"),
        ("--params-file nowhere.yaml", 2, "ROS cannot start"),
        ("-p name:=a -p connect:=tcp://127.0.0.1:7400 -p retry_for:=0.5", 1, "coordinator"),
    ],
)
def test_a_node_that_cannot_work_says_why(robots, arguments, code, error):
    assert error in robots.node(arguments).ends(code).stderr
