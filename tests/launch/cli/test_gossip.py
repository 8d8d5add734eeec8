"""`h2swarm gossip`, and `--method gossip` in the other commands."""

import csv
import json
import signal
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner

from h2swarm import Client, InputError, Links, Network, Swarm, optimize, read
from h2swarm.launch.cli.main import COMMANDS
from support.cases import ROOT
from support.commands import free_port, h2swarm_json
from support.waiting import eventually, until

LOSSY = ROOT / "examples" / "faults" / "lossy-radio.toml"


def invoke(name, *words):
    command = getattr(import_module(f"h2swarm.launch.cli.{COMMANDS[name]}"), name)
    return CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False)


def test_a_run_on_processes_gives_the_usual_result(nested_file):
    result = h2swarm_json("run", nested_file, "--method", "gossip", "--noise", "all")
    best = optimize(read(nested_file, noise="all"), rule="monotone")
    assert (result["method"], result["converged"]) == ("gossip", True)
    assert 0 < result["objective"] - best.objective <= result["gap"] <= 1e-5 * result["objective"]


def test_an_experiment_checks_it(nested_file):
    words = "--method", "gossip", "--faults", LOSSY, "--seeds", 2
    rows = list(csv.DictReader(invoke("experiment", nested_file, *words).stdout.splitlines()))
    assert [(row["method"], row["verdict"]) for row in rows] == [("gossip", "pass")] * 2


def test_a_tolerance_that_is_given_holds(nested_file):
    words = "--method gossip --backend virtual --tol 1e-10 --json"
    result = json.loads(invoke("run", nested_file, *words.split()).stdout)
    assert result["gap"] <= 1e-10 * result["objective"]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("demo --method gossip --agents 2", "computes for itself"),
        ("demo --method gossip --placement tree-node", "computes for itself"),
        ("demo --method gossip --state journal", "keeps no journal"),
        ("demo --method gossip --state journal --backend virtual", "keeps no journal"),
        ("demo --method gossip --rule sqrt-decay", "count of rounds"),
        ("demo --method gossip --on-loss wait", "nobody waits"),
        ("gossip --name a --obey", "needs the address of an --observer"),
        ("gossip --name a --obey --observer 127.0.0.1 --penalty 2", "decides --penalty"),
        ("gossip --name a --radius 2", "needs this follower's --position"),
        ("gossip --name a --position 1,x", "2 or 3 finite numbers"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(words, reason):
    with pytest.raises(InputError, match=reason):
        invoke(*words.split())


async def test_a_swarm_object_follows_a_change():
    network = Network([("a", "b"), ("b", "c")], inputs="a", noise="all")
    async with Swarm(network, method="gossip", follow=True, pace=0.02) as swarm:
        await swarm.result()
        await swarm.add_follower("d", ["a", "c"])
        result = await swarm.result()
    assert result.followers == 4
    assert result.objective == pytest.approx(optimize(result.network).objective, rel=1e-5)


async def test_an_observer_sees_what_followers_find_and_its_death_changes_nothing(start, tmp_path):
    (file := tmp_path / "lab.json").write_text(
        '{"edges": [["a", "b"]], "inputs": ["b"], "noise": "all"}'
    )
    observer, port = f"tcp://127.0.0.1:{free_port()}", free_port()
    common = "--observer", observer, "--json"
    b = start("gossip", "--name=b", "--bind=127.0.0.1:0", f"--neighbour=127.0.0.1:{port}", *common)
    a = start("gossip", "--name=a", f"--bind=udp://127.0.0.1:{port}", "--leader-weight=2", *common)
    watching = start("coordinator", file, "--method=gossip", "--follow", "--bind", observer)

    async def converged():
        async with Client(observer) as client:
            last = (await client.status()).committed
            return last and last.converged and last

    watching.says("Converged")
    assert (await eventually(converged)).network.grounding.tolist() == [2, 0]
    watching.kill()

    def lines():
        return [json.loads(line) for line in b.stdout.split("\n")[:-1]]

    last = until(lambda: lines()[-1]["converged"] and lines()[-1])
    assert {*last} == {field.name for field in fields(Links)} - {"confirmed"}
    assert last["weights"] == {"a": pytest.approx(0.5 ** (1 / 3), rel=1e-3)}
    assert "numpy" not in Path(f"/proc/{b.process.pid}/maps").read_text()  # noqa: ASYNC240

    a.process.send_signal(signal.SIGINT)
    a.ends(130)
    b.says("Lost 'a'(.|\n)*Parked: no word from a leader")
    assert (lines()[-1]["parked"], lines()[-1]["lost"]) == (True, ["a"])
