"""Real faults on real processes. Each run must end bit-identical to an undisturbed one."""

import json
import random
import re
import signal
from contextlib import suppress

import psutil
import pytest

import h2swarm
from h2swarm.runtime.state.journal import read_journal
from support.commands import h2swarm as command
from support.commands import h2swarm_json
from support.swarms import NESTED, undisturbed_weights
from support.waiting import until


@pytest.fixture
def plan(tmp_path):
    def plan(*faults):
        tables = ("".join(f"{k} = {json.dumps(v)}\n" for k, v in f.items()) for f in faults)
        (tmp_path / "plan.toml").write_text("".join(f"[[fault]]\n{table}" for table in tables))
        return tmp_path / "plan.toml"

    return plan


def texts(result, kind):
    return sorted(event["text"] for event in result["events"] if event["kind"] == kind)


@pytest.mark.parametrize("method", ["tree", "sweep"])
def test_loss_duplication_reordering_and_corruption(nested_file, plan, method):
    rates = {"drop": 0.2, "duplicate": 0.2, "reorder": 0.2, "corrupt": 0.05}
    faults = plan(*({"kind": kind, "rate": rate} for kind, rate in rates.items()))
    run = "run", nested_file, "--method", method, "--rounds", 8
    result, calm = h2swarm_json(*run, "--faults", faults), h2swarm_json(*run)
    assert (result["weights"], result["history"]) == (calm["weights"], calm["history"])
    assert min(result["resends"], result["rejected"]) > calm["rejected"] == 0


@pytest.mark.parametrize(("on_loss", "agents"), [("restart", 9), ("reassign", 6)])
def test_a_third_of_the_agents_killed_at_once(nested_file, plan, on_loss, agents):
    faults = plan({"kind": "kill", "agent": ["a", "e", "h"], "at_round": 3})
    result = h2swarm_json("run", nested_file, "--faults", faults, "--on-loss", on_loss)
    assert (result["weights"], result["agents"]) == (undisturbed_weights(), agents)
    assert texts(result, "lost") == [f"Agent {name!r} has died." for name in "aeh"]


def test_a_plan_works_on_agents_that_the_coordinator_did_not_start(lab, plan):
    faults = plan({"kind": "kill", "agent": "b", "at_round": 3}, {"kind": "crash", "at_round": 5})
    victim, others = lab.agent("--name", "b"), lab.agents("acdefghi")
    coordinator = lab.coordinator("--faults", faults, "--heartbeat-timeout", 2)
    assert coordinator.ends().json()["weights"] == undisturbed_weights()
    victim.ends(-signal.SIGKILL)
    others.ends()


def test_an_agent_frozen_past_its_time_out_and_then_woken(lab):
    sleeper, others = lab.agent("--name", "b"), lab.agents("acdefghi")
    options = "--heartbeat-timeout", 2, "--rounds", 40, "--pace", 0.1, "--follow"
    coordinator = lab.coordinator(*options)
    coordinator.says("round   2 ")
    sleeper.process.send_signal(signal.SIGSTOP)
    coordinator.says(r"(?s)standing in for 'b'.*Recovered")
    sleeper.process.send_signal(signal.SIGCONT)
    coordinator.says(r"(?s)Agent 'b' is back.*on 9 agents")
    lab.status_when(lambda status: status["round"] == 40)
    coordinator.process.terminate()
    assert coordinator.ends(130).json()["weights"] == undisturbed_weights(40)
    sleeper.ends()
    others.ends()


def committed_round(state):
    try:
        return read_journal(state).rounds
    except h2swarm.InputError as error:
        if "damaged" in str(error):
            raise
        return -1


@pytest.mark.long
@pytest.mark.timeout(900)
def test_the_coordinator_killed_and_resumed_twenty_times(lab, tmp_path):
    state, agents, before = tmp_path / "state", lab.agents("abcdefghi"), ()
    options, chance = ("--state", state, "--rounds", 1_000), random.Random(1)
    for _ in range(20):
        coordinator, target = (
            lab.coordinator(*options, "--pace", 0.004),
            len(before) + chance.randrange(9),
        )
        until(lambda target=target: committed_round(state) >= target)
        coordinator.kill()
        history = read_journal(state).history
        assert history[: len(before)] == before
        before = history
    result = lab.coordinator(*options).ends().json()
    assert result["weights"] == undisturbed_weights(1_000)
    assert len(texts(result, "resumed")) == 20
    agents.ends()


def test_everything_killed_and_resumed(start, nested_file, tmp_path):
    arguments = "run", nested_file, "--state", tmp_path / "state", "--rounds", 100
    for number in (2, 9):
        run = start(*arguments, "--pace", 0.1)
        until(lambda number=number: committed_round(tmp_path / "state") >= number)
        launcher = psutil.Process(run.process.pid)
        for process in (launcher, *launcher.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        run.ends(-signal.SIGKILL)
    result = h2swarm_json(*arguments)
    assert (result["weights"], len(texts(result, "resumed"))) == (undisturbed_weights(100), 2)


def test_after_remove_the_smaller_network_reaches_its_optimum(nested_file, plan):
    faults = plan({"kind": "kill", "agent": "g", "at_round": 2})
    result = h2swarm_json(
        "run", nested_file, "--faults", faults, "--on-loss", "remove", "--rounds", 200
    )
    smaller = h2swarm.Network([e for e in NESTED.edges if "g" not in e], inputs=NESTED.inputs)
    best = h2swarm.optimize(smaller, rounds=1_000)
    assert [w for *_, w in result["weights"]] == pytest.approx(best.network.weights, abs=1e-12)


def test_a_stalled_run_says_why_and_hands_over_its_last_weights(lab, plan, tmp_path):
    faults = plan(
        {"kind": "partition", "groups": [["coordinator"], ["d"]], "one_way": True, "at_round": 2}
    )
    agents = lab.agents("abcdefghi")
    agents.says("Waiting for the coordinator")
    options = "--heartbeat-timeout", 2, "--stall-timeout", 6, "--out", tmp_path / "out.json"
    coordinator = lab.coordinator("--faults", faults, *options).ends(1)
    assert "waiting for the reports of round 3 from" in coordinator.stderr
    assert coordinator.json()["weights"] == undisturbed_weights(2)
    assert list(map(list, h2swarm.read(tmp_path / "out.json").edges)) == undisturbed_weights(2)
    assert "No progress for 6 s" in agents.ends(1).stderr


def test_an_agent_that_loses_its_coordinator_keeps_its_weights_and_gives_up_in_time(lab):
    coordinator = lab.coordinator("--agents", 1, "--rounds", 2, "--follow")
    coordinator.says("Listening")
    agent = lab.agent("--name", "d", "--retry-for", 4)
    lab.status_when(lambda status: status["round"] == 2)
    coordinator.kill()
    (*_, to_a), (*_, to_b) = undisturbed_weights(2)[:2]
    assert f"in round 2: 'a' {to_a:.6g}, 'b' {to_b:.6g}" in agent.ends(1).stderr
    assert "No word from the coordinator for 4 s" in agent.stderr


def test_a_mistake_in_a_plan_is_refused_before_anything_starts(nested_file, plan, tmp_path):
    faults = plan({"kind": "kill", "agent": "z"})
    done = command("run", nested_file, "--faults", faults, "--state", tmp_path / "s", code=2)
    assert "plan.toml, fault 1 (line 1): There is no agent 'z'" in done.stderr
    assert not (tmp_path / "s").exists()


@pytest.mark.long
@pytest.mark.timeout(1_800)
def test_memory_and_descriptors_stay_flat_over_100_000_rounds(start, tmp_path):
    h2swarm.write(h2swarm.generate("path", 3, inputs=2), tmp_path / "path.json")
    options = "--rounds", 10**6, "--state", tmp_path / "state", "--method", "sweep"
    run = start("run", tmp_path / "path.json", *options)

    def latest_round():
        return max(map(int, re.findall(r"round +(\d+) ", run.stderr)), default=0)

    def use_after(number):
        until(lambda: latest_round() >= number, limit=1_500)
        launcher = psutil.Process(run.process.pid)
        family = [launcher, *launcher.children(recursive=True)]
        journal = sum(file.stat().st_size for file in (tmp_path / "state").iterdir())
        return [p.memory_info().rss for p in family], [p.num_fds() for p in family], journal

    # By the first of these the bounded history has filled.
    (early, early_files, early_journal), (late, late_files, late_journal) = map(
        use_after, (20_000, 100_000)
    )
    growth = [after - before for before, after in zip(early, late, strict=True)]
    print("growth in bytes:", growth, "journal:", early_journal, late_journal)
    assert (max(growth) < 2e6, late_files) == (True, early_files)
    assert late_journal <= 1.1 * early_journal
