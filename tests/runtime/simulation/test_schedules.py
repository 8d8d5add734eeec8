"""Random fault schedules in the simulator, and proof that the checker can fail."""

from contextlib import closing
from dataclasses import replace

import pytest
from msgspec import structs

from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.runtime.agent.dataflow import Dataflow
from h2swarm.runtime.agent.machine import Agent
from h2swarm.runtime.coordinator.blocked import BlockedPairs
from h2swarm.runtime.coordinator.loss import Losses
from h2swarm.runtime.coordinator.machine import Coordinator
from h2swarm.runtime.state.journal import Journal
from h2swarm.runtime.state.run_state import RunState
from support.simulation import random_run, simulate
from support.swarms import NESTED

REGRESSIONS = {
    "a change before the first commit, then a crash, under --method tree": 8,
}


def assert_sound(run):
    assert run.checker.problems == []
    # A change may leave no one to optimise, and a fault that lasts may leave no way forward.
    lasting = [fault for fault in run.simulator.schedule.begun if fault.duration is None]
    assert run.verdict == "pass" or lasting, run.error


@pytest.mark.parametrize("seed", range(200))
def test_a_random_schedule_passes(seed):
    assert_sound(random_run(seed))


@pytest.mark.long
@pytest.mark.parametrize("first", range(200, 2_000, 100))
def test_many_more_schedules_pass(first):
    for seed in range(first, first + 100):
        print("seed", seed)
        assert_sound(random_run(seed))


@pytest.mark.parametrize("seed", REGRESSIONS.values(), ids=REGRESSIONS)
def test_a_schedule_that_once_failed_passes(seed):
    assert_sound(random_run(seed))


@pytest.mark.parametrize("seed", range(20))
def test_resuming_from_the_journal_is_like_never_having_left_memory(seed, tmp_path):
    with closing(Journal(tmp_path)) as journal:
        stored = random_run(seed, journal)
    assert_sound(stored)
    kept = random_run(seed)
    assert stored.simulator.run_state.history == kept.simulator.run_state.history
    assert stored.simulator.run_state.events == kept.simulator.run_state.events


def test_a_seed_replays_exactly():
    first, second, other = (random_run(seed).result for seed in (5, 5, 6))
    assert (first.events, first.messages) == (second.events, second.messages)
    assert first.events != other.events


def accept_old_epochs(patch):
    def any_epoch(self, message):
        return True

    patch.setattr(
        RunState,
        "is_current",
        lambda self, message: type(message).__name__ == "Report" or message.epoch == self.epoch,
    )
    patch.setattr(Agent, "_is_current", any_epoch)


def restart_t_in_each_epoch(patch):
    def restarting(self, assign, original=Dataflow.__init__):
        update = structs.replace(assign.update, origin=assign.round)
        original(self, structs.replace(assign, update=update))

    patch.setattr(Dataflow, "__init__", restarting)


def forget_a_round_in_a_crash(patch):
    original = Coordinator.__init__

    def forgetful(self, run_state, *arguments):
        if run_state.round > 0 and not run_state.origin:
            run_state.committed = replace(run_state.committed, round=run_state.round - 1)
        original(self, run_state, *arguments)

    patch.setattr(Coordinator, "__init__", forgetful)


def never_resend(patch):
    patch.setattr(Dataflow, "repeat", lambda self, rounds: None)


def lose_the_weights_in_a_change(patch):
    patch.setattr(RunState, "latest_topology", lambda self: self.topology)


@pytest.mark.parametrize(
    ("plant", "finding"),
    [
        (accept_old_epochs, "differs from the undisturbed"),
        (restart_t_in_each_epoch, "differs from the undisturbed"),
        (forget_a_round_in_a_crash, "was due"),
        (never_resend, "left a way forward, and yet"),
        (lose_the_weights_in_a_change, "lost its weight"),
    ],
)
def test_the_checker_finds_a_planted_defect(plant, finding, monkeypatch):
    plant(monkeypatch)
    runs = (random_run(seed) for seed in range(200))
    assert any(run.verdict == "fail" and finding in str(run.checker.problems) for run in runs)


def never_go_round(patch):
    patch.setattr(BlockedPairs, "among", lambda self, members, now: set())


def never_stand_in(patch):
    patch.setattr(
        Losses, "hosts", lambda self, hosts=Losses.hosts: None if self.vacant else hosts(self)
    )


def never_restart(patch):
    watch = Losses.watch
    patch.setattr(
        Losses,
        "watch",
        lambda self, now: [] if watch(self, now) and self.lost else watch(self, now),
    )


@pytest.mark.parametrize(
    ("plant", "fault", "on_loss"),
    [
        (never_resend, {"kind": "drop", "rate": 0.2}, "restart"),
        (never_resend, {"kind": "burst", "rate": 0.1}, "wait"),
        (never_resend, {"kind": "corrupt", "rate": 0.2, "to": "b"}, "reassign"),
        (never_go_round, {"kind": "partition", "groups": [["a"], ["d"]]}, "wait"),
        (never_stand_in, {"kind": "partition", "groups": [["a"]], "at_round": 1}, "reassign"),
        (never_stand_in, {"kind": "pause", "agent": "b", "at_round": 1}, "reassign"),
        (never_restart, {"kind": "kill", "agent": "b", "at_round": 1}, "restart"),
    ],
)
def test_a_fault_that_never_ends_excuses_no_defect(plant, fault, on_loss, monkeypatch):
    def verdict():
        options = {"on_loss": on_loss, "stall_timeout": 30, "heartbeat_timeout": 2}
        return simulate(NESTED, fault, settings=OptimizerSettings(rounds=4), **options).verdict

    assert verdict() == "pass"
    plant(monkeypatch)
    assert verdict() == "fail"


@pytest.mark.parametrize(
    ("fault", "on_loss"),
    [
        ({"kind": "drop", "rate": 1}, "reassign"),
        ({"kind": "drop", "rate": 0.97}, "wait"),
        ({"kind": "delay", "delay": 100}, "reassign"),
        ({"kind": "slow", "agent": "coordinator", "delay": 5}, "wait"),
        ({"kind": "partition", "groups": [["a"]]}, "restart"),
        ({"kind": "drop", "rate": 1, "from": "coordinator", "to": "a"}, "reassign"),
        ({"kind": "kill", "agent": "a"}, "wait"),
        ({"kind": "kill", "agent": "a", "duration": 100}, "restart"),
        ({"kind": "kill", "agent": list(NESTED.followers)}, "reassign"),
    ],
    ids=str,
)
def test_a_fault_that_leaves_no_way_forward_excuses_a_stall(fault, on_loss):
    run = simulate(NESTED, fault, on_loss=on_loss, stall_timeout=10, heartbeat_timeout=2)
    assert (run.verdict, run.checker.problems) == ("stalled", [])
