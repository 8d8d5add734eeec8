"""A coordinator and its agents on four hosts. Whatever happens, the result is the local one."""

import json
import re
import shlex
import signal

import pytest

from support.commands import h2swarm, h2swarm_json
from support.lan import send_signal
from support.waiting import until

pytestmark = pytest.mark.long

# Long enough that none turns up by chance in ciphertext.
NAMES = ["albatross", "bittern", "cormorant", "dotterel", "eider duck", "fulmar's"]
EDGES = [(0, 1, 1.5), (1, 2, 2), (2, 3, 0.5), (3, 4, 1), (4, 5, 3), (1, 4, 0.25)]
NETWORK = {"edges": [[NAMES[a], NAMES[b], w] for a, b, w in EDGES], "inputs": NAMES[::5]}
ROUNDS = 40
SECRET = ("--secret-file", "swarm.secret")
PACED = ("--pace", 0.15, "--heartbeat-timeout", 3)
"""Slow enough for a fault to strike in mid-run."""


def outcome(result):
    return {key: result[key] for key in ("weights", "h2_squared", "objective", "gap", "rounds")}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    path = tmp_path_factory.mktemp("local") / "lab.json"
    path.write_text(json.dumps(NETWORK))
    return outcome(h2swarm_json("run", path, "--rounds", ROUNDS))


class Lab:
    """`base` coordinates, and three more hosts run two followers each, from one command."""

    def __init__(self, lan, *, security=SECRET, **families):
        (lan.directory / "lab.json").write_text(json.dumps(NETWORK))
        h2swarm("secret", "--out", lan.directory / "swarm.secret")
        self.base = lan.host("base", **families)
        self.robots = [lan.host(name, **families) for name in ("red", "green", "blue")]
        self.security, self.agents = security, []

    def coordinate(self, *options, bind="tcp://0.0.0.0:7400"):
        arguments = "--bind", bind, "--rounds", ROUNDS, "--json", *self.security, *options
        self.coordinator = self.base.start("h2swarm", "coordinator", "lab.json", *arguments)
        return self.coordinator

    def followers_of(self, host):
        return NAMES[self.robots.index(host) :: 3]

    def join(self, options=lambda host: (), *, connect=None):
        common = "h2swarm", "agent", "--connect", connect or self.base.v4, *self.security
        for host in self.robots:
            names = [f"--name={name}" for name in self.followers_of(host)]
            self.agents.append(host.start(*common, *names, *options(host)))

    def result(self):
        for command in (self.coordinator, *self.agents):
            command.ends()
        return outcome(self.coordinator.json())

    def status(self):
        return json.loads(self.base.run(f"h2swarm status --json {' '.join(SECRET)}"))

    def last_round(self):
        return int(re.findall(r"^round +(\d+)", self.coordinator.stderr, re.MULTILINE)[-1])


@pytest.mark.parametrize("bind", ["0.0.0.0", "[::]"])
def test_the_printed_line_works_as_printed(lan, local, bind):
    lab = Lab(lan, v4=bind == "0.0.0.0", v6=bind == "[::]")
    line = lab.coordinate(bind=f"tcp://{bind}:7400").says(r"(h2swarm agent .*)\n")[1]
    for host in lab.robots:
        for name in lab.followers_of(host):
            lab.agents.append(host.start("sh", "-c", line.replace("FOLLOWER", shlex.quote(name))))
    assert lab.result() == local
    own = lab.robots[0].v4 if bind == "0.0.0.0" else f"[{lab.robots[0].v6}]"
    assert f"Joined as 'albatross', at tcp://{own}:" in lab.agents[0].stderr


@pytest.mark.parametrize(("v4", "v6"), [(True, False), (False, True), (True, True)])
def test_host_names_with_agents_that_start_first(lan, local, v4, v6):
    lab = Lab(lan, v4=v4, v6=v6)
    lab.join(lambda host: ("--advertise", host.name), connect="tcp://base:7400")
    for agent in lab.agents:
        agent.says("Waiting for the coordinator")
    lab.coordinate(bind="tcp://base:7400")
    assert lab.result() == local


def test_a_name_with_an_address_that_this_host_has_no_route_to(lan, local):
    lab = Lab(lan, v6=True)
    lab.robots[0].run("ip -4 address flush dev eth0")
    lab.coordinate(bind="tcp://[::]:7400")
    lab.join(
        lambda host: ("--advertise", host.v6 if host is lab.robots[0] else host.name),
        connect="base",
    )
    assert lab.result() == local
    assert "Cannot reach" not in lab.agents[0].stderr


def test_the_documented_ports_are_enough(lan, local):
    lab = Lab(lan)
    closed = 'iifname "eth0" tcp flags == syn tcp dport != {} drop'
    lab.base.filter(closed.format(7400))
    for host in lab.robots:
        host.filter(closed.format("7401-7402"))
    lab.coordinate()
    lab.join(lambda host: ("--port", 7401))
    assert lab.result() == local


def test_the_page_opens_from_another_host_at_the_printed_address(lan):
    lab = Lab(lan)
    url = lab.coordinate("--dashboard", "0.0.0.0:8080").says(r"may find it at (\S+)\n")[1]
    fetch = "import sys, urllib.request as web; print(web.urlopen(sys.argv[1]).read())"
    assert "<html" in lab.robots[0].run(shlex.join(["python", "-c", fetch, url]))


def test_a_host_behind_nat(lan, local):
    lab = Lab(lan)
    router, hidden = lan.host("router"), lab.robots[0]
    lan.put_behind(router, hidden, forwarded={9001: 7401, 9002: 7402})
    lab.coordinate()
    lab.join(lambda host: ("--port", 7401, "--advertise", f"{router.v4}:9001") * (host is hidden))
    assert lab.result() == local


@pytest.mark.parametrize("on_loss", ["reassign", "wait"])
def test_a_partition_that_heals(lan, local, on_loss):
    lab = Lab(lan)
    coordinator = lab.coordinate(*PACED, "--on-loss", on_loss, "--follow")
    lab.join()
    coordinator.says(r"round +3 ")
    lan.partition(*lab.robots[1:])
    cut_off = [name for host in lab.robots[1:] for name in lab.followers_of(host)]
    for name in cut_off:
        coordinator.says(re.escape(f"Agent {name!r} has been silent"))
    if on_loss == "reassign":
        coordinator.says("standing in for")
    assert lab.last_round() < ROUNDS
    lan.partition()
    for name in cut_off:
        coordinator.says(re.escape(f"Agent {name!r} is back"))
    until(lambda: lab.status()["round"] == ROUNDS)
    assert lab.status()["weights"] == local["weights"]


def test_ten_percent_packet_loss(lan, local):
    lab = Lab(lan)
    for host in lan.hosts:
        host.filter('iifname "eth0" numgen random mod 10 == 0 counter drop')
    coordinator = lab.coordinate()
    lab.join()
    assert outcome(coordinator.ends().json()) == local
    for host in lan.hosts:
        assert int(re.search(r"packets (\d+)", host.run("nft list ruleset"))[1]) > 10


@pytest.mark.parametrize("outage", [False, True], ids=["at once", "after an outage"])
def test_a_host_that_returns_with_a_new_address(lan, local, outage):
    lab = Lab(lan)
    coordinator = lab.coordinate(*PACED, "--on-loss", "wait")
    lab.join(lambda host: ("--port", 7401))
    coordinator.says(r"round +3 ")
    if outage:
        lan.partition(lab.robots[0])
        coordinator.says("has been silent")
    lan.renumber(lab.robots[0], 99)
    assert lab.last_round() < ROUNDS
    lan.partition()
    assert lab.result() == local


def test_a_new_address_is_noticed_without_any_silence(lan):
    lab = Lab(lan)
    lab.coordinate("--heartbeat-timeout", 200, "--follow")
    lab.join(lambda host: ("--port", 7401))
    lab.coordinator.says(r"round +3 ")
    lan.renumber(lab.robots[0], 99)
    until(lambda: lab.status()["addresses"]["albatross"] == "tcp://10.77.0.99:7401")


def test_a_host_whose_name_follows_it_late(lan, local):
    lab = Lab(lan)
    coordinator = lab.coordinate(*PACED, "--on-loss", "wait")
    lab.join(lambda host: ("--advertise", host.name))
    coordinator.says(r"round +3 ")
    lan.renumber(lab.robots[0], 99, publish=False)
    coordinator.says("does not hear")
    lan.publish_names()
    assert lab.result() == local


def test_a_coordinator_that_resumes_at_a_new_address(lan, local):
    lab = Lab(lan)
    first = lab.coordinate(*PACED, "--state", "journal")
    lab.join(connect="base")
    first.says(r"round +3 ")
    send_signal(first, signal.SIGKILL)
    first.process.wait()
    lan.renumber(lab.base, 99)
    lab.coordinate(*PACED, "--state", "journal", "--on-loss", "wait").says("resumes after round")
    assert lab.result() == local


def test_a_blocked_pair_is_named_and_gone_round(lan, local):
    lab = Lab(lan)
    red, green, _ = lab.robots
    red.filter(f"ip saddr {green.v4} drop")
    coordinator = lab.coordinate("--heartbeat-timeout", 3)
    lab.join()
    cut = coordinator.says(r"Agent (.*) at tcp://(.*):\d+ does not hear (.*) at tcp://(.*):\d+")
    named = {cut[2]: cut[1], cut[4]: cut[3]}
    assert named.keys() == {red.v4, green.v4}
    for host in (red, green):
        assert named[host.v4] in map(repr, lab.followers_of(host))
    assert lab.result() == local


@pytest.mark.parametrize(("security", "seen"), [(SECRET, []), (("--insecure",), NAMES)])
def test_a_capture_shows_names_only_without_the_secret(lan, local, security, seen):
    lab = Lab(lan, security=security)
    tap = lan.switch.start("sh", "-c", "exec tcpdump -i near -n -U --immediate-mode -w - >capture")
    tap.says("listening on")
    lab.coordinate()
    lab.join()
    assert lab.result() == local
    send_signal(tap)
    assert int(tap.says(r"(\d+) packets captured")[1]) > 10 * ROUNDS
    capture = (lan.directory / "capture").read_bytes()
    assert [name for name in NAMES if name.encode() in capture] == seen
