"""Starting in any order, refusing what cannot work, and leaving nothing behind."""

import json
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

import h2swarm
from h2swarm.launch.backends import processes
from support.commands import free_port
from support.commands import h2swarm as command
from support.swarms import NESTED, undisturbed_weights
from support.waiting import until


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def listening(process):
    return [c.laddr for c in process.net_connections() if c.status == psutil.CONN_LISTEN]


@pytest.mark.parametrize(
    ("ending", "code"),
    [(None, 0), (signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)],
)
def test_however_a_run_ends_nothing_stays_behind(start, nested_file, tmp_path, ending, code):
    scratch, plan = tmp_path / "scratch", tmp_path / "plan.toml"
    scratch.mkdir()
    plan.write_text('[[fault]]\nkind = "pause"\nagent = "b"\nat_round = 1\n')
    run = start(
        *("run", nested_file, "--faults", plan, "--heartbeat-timeout", 600),
        env=os.environ | {"TMPDIR": str(scratch)},
        cwd=scratch,
        start_new_session=True,
    )
    run.says("Fault: pause b")
    launcher = psutil.Process(run.process.pid)
    family = launcher.children(recursive=True)
    ports = [address for process in (launcher, *family) for address in listening(process)]
    assert (len(family), len(ports)) == (1 + 9, 1 + 9)
    assert {address.ip for address in ports} == {"127.0.0.1"}

    if ending is None:  # the launcher restarts them all, and finishes
        for agent in family[1:]:
            agent.kill()
    else:
        os.killpg(run.process.pid, ending)  # as a terminal does
    run.ends(code)
    if ending == signal.SIGKILL:
        until(lambda: not any(map(alive, family)))
    assert not any(map(alive, family))
    assert not [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(scratch)]
    assert list(scratch.iterdir()) == []
    for address in ports:
        socket.create_server(address).close()


def test_agents_do_not_outlive_their_fork_server(start, nested_file):
    run = start("run", nested_file, "--follow")
    run.says("Converged")
    server, *agents = psutil.Process(run.process.pid).children(recursive=True)
    server.kill()
    until(lambda: not any(map(alive, agents)))
    run.says("Recovered")


@pytest.mark.parametrize("can_fork", [True, False])
async def test_what_a_library_prints_stops_no_restart(can_fork, monkeypatch, tmp_path):
    noise = "import os; os.write(1, b'hello\\n{}\\n\\xff with no end of line')"
    (tmp_path / "sitecustomize.py").write_text(noise)
    (plan := tmp_path / "plan.toml").write_text('fault = [{kind = "kill", agent = "agent-1"}]')
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(processes, "CAN_FORK", can_fork)
    async with h2swarm.Swarm(NESTED, agents=1, faults=plan, stall_timeout=60) as swarm:
        result = await swarm.result()
    assert "Agent 'agent-1' is back." in [event.text for event in result.events]


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_several_agents_say_goodbye(lab, ending, code):
    coordinator = lab.coordinator("--agents", 2, "--follow", "--heartbeat-timeout", 600)
    agents = lab.agents("ab")
    coordinator.says("Converged")
    agents.process.send_signal(ending)
    agents.ends(code)
    for number in (1, 2):
        coordinator.says(f"Agent 'agent-{number}' has left")


async def test_without_fork_each_agent_is_spawned(monkeypatch):
    monkeypatch.setattr(processes, "CAN_FORK", False)
    async with h2swarm.Swarm(NESTED, agents=3, follow=True) as swarm:
        result = await swarm.result()
        children = psutil.Process().children()
    assert list(map(list, result.weights)) == undisturbed_weights()
    assert len(children) >= 3
    assert not any(map(alive, children))


def test_agents_may_come_first_and_the_coordinator_says_who_is_missing(lab):
    early = lab.agents("abcdefg")
    early.says("Waiting for the coordinator")
    coordinator = lab.coordinator()
    coordinator.says(f"h2swarm agent --connect {lab.address} --name FOLLOWER")
    coordinator.says("Waiting for 2 of 9 agents: 'h', 'i'")
    late = [lab.agent("--name", "h"), lab.agent()]
    assert coordinator.ends().json()["weights"] == undisturbed_weights()
    for agent in (early, *late):
        agent.ends()
    assert "Weights of 'i' in round" in late[1].stderr
    assert "Weights of 'g' in round" in early.stderr


def test_a_packed_swarm_takes_any_agents_and_keeps_the_rest_as_spares(lab):
    coordinator, agents = lab.coordinator("--agents", 2, "--follow"), lab.agent("--count", 3)
    status = lab.status_when(lambda s: s["converged"] and len(s["agents"]) == 3)
    assert sorted(status["agents"].values()) == ["spare", "up", "up"]
    coordinator.process.terminate()
    assert coordinator.ends(130).json()["weights"] == undisturbed_weights()
    agents.ends()


def test_a_second_agent_of_one_name_and_an_unknown_name_are_refused(lab):
    lab.coordinator()
    first = lab.agent("--name", "a")
    first.says("Joined as 'a'")
    assert "An agent named 'a' is already running" in lab.agent("--name", "a").ends(2).stderr
    assert "no follower 'A'. Did you mean 'a'?" in lab.agent("--name", "A").ends(2).stderr
    assert lab.status()["agents"]["a"] in ("up", "quiet")


def test_a_port_in_use_is_refused(nested_file, tmp_path):
    with socket.create_server(("127.0.0.1", port := free_port())):
        for arguments in (
            ["coordinator", nested_file, "--bind", f"127.0.0.1:{port}", "--state", tmp_path / "s"],
            ["agent", "--port", port, "--connect", f"127.0.0.1:{free_port()}"],
        ):
            assert f"Port {port} on 127.0.0.1 is in use" in command(*arguments, code=2).stderr
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("document", "options", "complaint"),
    [
        ({"edges": [["a", "b"]]}, [], "no leader"),
        ({"edges": [["a", "b"]], "inputs": ["c"]}, [], "Unknown input 'c'"),
        ({"edges": [["a", "b"], ["c", "d"]], "inputs": ["a"]}, [], "no path to a leader: 'c', 'd'"),
        ({"edges": [["a", "b", -1]], "inputs": ["a"]}, [], "negative"),
        ({"edges": [["a", "b", float("nan")]], "inputs": ["a"]}, [], "NaN"),
        ({"edges": [["a", "b", float("inf")]], "inputs": ["a"]}, [], "infinite"),
        ({"edges": [["a", "b"]], "leaders": ["a", "b"]}, [], "no followers"),
        ({"edges": [["a", "b"]], "inputs": ["a"]}, ["--method", "tree"], "cut node 'a'"),
        ({"edges": [["a", "b"]], "inputs": ["a"]}, ["--bind", "http://x"], "not an address"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(tmp_path, document, options, complaint):
    (tmp_path / "bad.json").write_text(json.dumps(document))
    done = command("run", tmp_path / "bad.json", *options, code=2)
    assert (complaint in done.stderr, done.stdout) == (True, "")


def test_too_low_a_limit_on_open_files_is_named(start, nested_file):
    run = start("run", nested_file, prefix=["sh", "-c", 'ulimit -n 40; exec "$@"', "sh"])
    assert "ulimit -Hn" in run.ends(2).stderr


@pytest.mark.parametrize(
    "module", ["launch.backends.agent_process", "launch.cli.agent", "launch.embedding.follower"]
)
def test_an_agent_loads_no_heavy_library(module):
    program = f"import sys, h2swarm.{module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    heavy = {"numpy", "scipy", "networkx", "rich", "aiohttp"}
    if "cli" not in module:
        heavy.add("click")
    assert ("zmq" in loaded.split(), heavy.intersection(loaded.split())) == (True, set())


@pytest.mark.long
async def test_two_hundred_followers_are_two_hundred_small_processes():
    network = h2swarm.generate("series-parallel", 200, inputs=3)
    async with h2swarm.Swarm(network, follow=True, rule="monotone") as swarm:
        result = await swarm.result()
        (server,) = psutil.Process().children()
        sizes = [agent.memory_full_info().pss for agent in server.children()]
    print(
        f"proportional set size: mean {sum(sizes) / 200e6:.1f} MB, most {max(sizes) / 1e6:.1f} MB"
    )
    assert (len(sizes), result.agents, result.converged) == (200, 200, True)
    assert max(sizes) <= 15e6
    assert [event.kind for event in result.events] == ["epoch", "converged"]


def test_a_paused_agent_can_still_be_terminated(lab, tmp_path):
    (tmp_path / "plan.toml").write_text('[[fault]]\nkind = "pause"\nagent = "agent-1"\n')
    options = "--agents", 1, "--heartbeat-timeout", 1, "--faults", tmp_path / "plan.toml"
    coordinator, agent = lab.coordinator(*options), lab.agent()
    coordinator.says("has been silent")
    agent.process.terminate()
    agent.ends(-signal.SIGTERM)
