"""Ray runs only inside hosts that have no route out."""

import importlib.util
import json
import re
import secrets
import signal
from itertools import permutations

import numpy as np
import pytest

from h2swarm import generate, optimize, write
from h2swarm.runtime.faults.reading import KEYS
from support.cases import ROOT
from support.commands import h2swarm, h2swarm_json
from support.lan import send_signal
from support.means import require
from support.waiting import until

# Each host's /dev/shm is its own, and goes with it.
ENVIRONMENT = (
    "export RAY_TMPDIR=/dev/shm RAY_USAGE_STATS_ENABLED=0 "
    f"RAY_AUTH_MODE=token RAY_AUTH_TOKEN={secrets.token_hex(32)}"
)
NETWORK = {"edges": [["a", "b", 1.5], ["b", "c", 2], ["c", "d", 0.5]], "inputs": ["a", "d"]}
RUN = "h2swarm run lab.json --rounds 30 --json --backend ray"


@pytest.fixture
def head(lan):
    require("ray", importlib.util.find_spec("ray"), "Ray is not installed")
    (lan.directory / "lab.json").write_text(json.dumps(NETWORK))
    return lan.host("head")


def start_ray(host, *role):
    assert "default" not in host.run("ip route; ip -6 route")
    options = "--num-cpus 1 --object-store-memory 80000000 --disable-usage-stats"
    host.run(f"{ENVIRONMENT}; ray start {' '.join(role)} --node-ip-address {host.v4} {options}")


def start_head(host):
    start_ray(host, "--head --include-dashboard false")


@pytest.fixture
def worker(lan, head):
    start_head(head)
    worker = lan.host("worker")
    start_ray(worker, f"--address {head.v4}:6379")
    return worker


def run_on(host, options=""):
    return host.start("sh", "-c", f"{ENVIRONMENT}; exec {RUN} {options}")


def agents_on(host):
    return host.processes().count("ray::_RemoteAgent")


def assert_local_result(run, directory):
    result, local = run.ends().json(), h2swarm_json("run", directory / "lab.json", "--rounds", 30)
    for key in ("weights", "h2_squared", "gap", "rounds"):
        assert result[key] == local[key]


@pytest.mark.long
@pytest.mark.timeout(900)
def test_two_nodes(lan, head, worker):
    def wait_until_none_is_left():
        until(lambda: agents_on(head) + agents_on(worker) == 0)

    assert_local_result(run_on(head), lan.directory)
    wait_until_none_is_left()

    for number, code in ((signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)):
        run = run_on(worker, f"--ray-address {head.name} --follow --bind tcp://0.0.0.0:7400")
        run.says(r"round +3 ")
        assert agents_on(head) + agents_on(worker) == 4
        send_signal(run, number)
        run.ends(code)
        wait_until_none_is_left()

    for token in ("RAY_AUTH_TOKEN=wrong", "-u RAY_AUTH_TOKEN"):
        refused = head.start("sh", "-c", f"{ENVIRONMENT}; exec env {token} {RUN}")
        assert re.search("error: .*token", refused.ends(2).stderr)
    assert "cannot reach 127.0.0.1" in run_on(head, "--bind 127.0.0.1:7400").ends(2).stderr

    run = run_on(head, f"--ray-address {head.v4}:6379 --pace 0.3")
    run.says(r"round +3 ")
    moved = agents_on(worker)
    assert 0 < moved < 4
    lan.partition(worker)  # so that it says no goodbye, not even TCP's
    worker.power_off()
    assert_local_result(run, lan.directory)
    assert len(set(re.findall(r"Agent '(.)' is back", run.stderr))) == moved
    until(lambda: agents_on(head) == 0)


@pytest.mark.long
@pytest.mark.timeout(900)
def test_a_large_grid_outlives_one_of_two_nodes(lan, head, worker):
    grid, settings = generate("grid", 300**2, inputs=100), {"rule": "monotone", "tol": 1e-6}
    write(grid, lan.directory / "grid.json")
    command = "h2swarm run grid.json --agents 8 --rule monotone --tol 1e-6 --json --backend ray"
    run = head.start("sh", "-c", f"{ENVIRONMENT}; exec {command} --on-loss reassign")
    run.says(r"round +1 ")
    assert 0 < agents_on(worker) < 8
    lan.partition(worker)
    worker.power_off()
    result, best = run.ends().json(), optimize(grid, **settings)
    assert "lost" in [event["kind"] for event in result["events"]]
    assert (result["method"], result["converged"]) == ("blocks", True)
    error = np.abs([w for *_, w in result["weights"]] - best.network.weights).max()
    print(f"{result['rounds']} rounds; weights off by {error:.0e}")
    assert error < 1e-9


HARMLESS = """fault = [
    {kind = "drop", rate = 0.1, duration = 2},
    {kind = "duplicate", rate = 0.1, duration = 2},
    {kind = "reorder", rate = 0.1, duration = 2},
    {kind = "corrupt", rate = 0.1, duration = 2},
    {kind = "delay", delay = 0.002, duration = 2},
    {kind = "burst", rate = 0.05, duration = 2},
    {kind = "loss", rate = 0.05, duration = 2},
    {kind = "bandwidth", bytes_per_second = 1e5, duration = 2},
    {kind = "slow", agent = "a", delay = 0.002, duration = 2},
    {kind = "trace", file = "trace.csv", duration = 1},
    {kind = "partition", groups = [["b"]], at_round = 3, duration = 1},
    {kind = "pause", agent = "c", at_round = 6, duration = 0.5},
    {kind = "pause", agent = "d", at_round = 9},
    {kind = "kill", agent = "a", at_round = 12},
    {kind = "crash", at_round = 15, duration = 0.5},
]"""
CHANGES = """fault = [
    {kind = "add-edge", edge = ["a", "c"], at_round = 1},
    {kind = "remove-edge", edge = ["b", "c"], at_round = 2},
    {kind = "add-follower", follower = "e", neighbours = ["a", "d"], at_round = 3},
    {kind = "remove-follower", follower = "b", at_round = 4},
    {kind = "add-leader-link", follower = "c", at_round = 5},
    {kind = "remove-leader-link", follower = "d", at_round = 6},
]"""
MOTION = 'fault = [{kind = "motion", radius = 0.6, speed = 0.5, duration = 1}]'


@pytest.mark.long
@pytest.mark.timeout(600)
def test_every_kind_of_fault(lan, head):
    assert set(re.findall(r'kind = "(.*?)"', HARMLESS + CHANGES + MOTION)) == set(KEYS)
    start_head(head)
    plan, network = lan.directory / "plan.toml", lan.directory / "lab.json"
    rows = (f"0,{a},{b},0.9\n" for a, b in permutations("abcd", 2))
    (lan.directory / "trace.csv").write_text("time,from,to,pdr\n" + "".join(rows))

    plan.write_text(HARMLESS)
    assert_local_result(run := run_on(head, "--faults plan.toml"), lan.directory)
    assert run.stderr.count("Fault: ") == HARMLESS.count("kind")
    assert {"a", "d"} <= set(re.findall(r"Agent '(.)' is back", run.stderr))

    plan.write_text(CHANGES)
    virtual = h2swarm_json("run", network, "--rounds", 30, "--faults", plan, "--backend", "virtual")
    assert run_on(head, "--faults plan.toml").ends().json()["weights"] == virtual["weights"]

    plan.write_text(MOTION)
    events = run_on(head, "--faults plan.toml").ends().json()["events"]
    assert any("followers moved" in event["text"] for event in events)


@pytest.mark.long
def test_a_node_without_h2swarm(lan, head):
    start_head(head)
    worker = lan.host("worker")
    for folder in ("api", "launch"):
        worker.run(f"mount -t tmpfs tmpfs {ROOT / folder}")
    start_ray(worker, f"--address {head.v4}:6379")
    assert "Every node needs this release" in run_on(head).ends(1).stderr


@pytest.mark.long
def test_no_cluster(lan, head):
    assert "Found no Ray cluster" in run_on(head).ends(2).stderr
    assert "Connection refused" in run_on(head, f"--ray-address {head.v4}").ends(2).stderr
    assert "Ray Client" in run_on(head, f"--ray-address ray://{head.v4}:10001").ends(2).stderr
    head.run(f"mkdir -p /dev/shm/ray; printf {head.v4}:6379 > /dev/shm/ray/ray_current_cluster")
    assert "Found no Ray cluster" in run_on(head).ends(2).stderr
    assert "raylet" not in head.processes()


def test_without_the_extra(tmp_path):
    (tmp_path / "ray.py").write_text("raise ModuleNotFoundError(name='ray')")
    done = h2swarm("demo", "--backend", "ray", code=2, env={"PYTHONPATH": str(tmp_path)})
    assert "pip install 'h2swarm[ray]'" in done.stderr


@pytest.mark.long
def test_gossip_across_two_nodes(lan, head, worker):
    command = "h2swarm run lab.json --method gossip --noise all --json --backend ray"
    result = head.start("sh", "-c", f"{ENVIRONMENT}; exec {command}").ends().json()
    best = h2swarm_json("optimize", lan.directory / "lab.json", "--noise", "all")
    assert (result["method"], result["converged"]) == ("gossip", True)
    assert result["objective"] == pytest.approx(best["objective"], rel=1e-5)


@pytest.mark.long
@pytest.mark.timeout(600)
def test_an_experiment_gives_the_same_rows_on_two_nodes(lan, head, worker):
    plan = '[[fault]]\nkind = "motion"\nradius = 0.7\nspeed = 0.5\nloss = 0.1\n'
    (lan.directory / "plan.toml").write_text(plan)
    study = "lab.json --faults plan.toml --duration 2 --vary method=sweep,gossip --seeds 6"
    on_ray = head.start("sh", "-c", f"{ENVIRONMENT}; exec h2swarm experiment {study} --backend ray")
    assert on_ray.ends().stdout == head.run(f"h2swarm experiment {study}")
    for host in (head, worker):  # Ray's workers note the name of the first task of each kind
        assert host.run("grep -rl ':task_name:_simulate' /dev/shm/ray/session_2*/logs")
