"""Random fault schedules in the simulator, and proof that the checker can fail."""

from contextlib import closing
from dataclasses import replace

import pytest
from msgspec import structs

from h2swarm.runtime.agent.dataflow import Dataflow
from h2swarm.runtime.agent.machine import Agent
from h2swarm.runtime.coordinator.machine import Coordinator
from h2swarm.runtime.state.journal import Journal
from h2swarm.runtime.state.run_state import RunState
from support.simulation import random_run

REGRESSIONS = {
    "a change before the first commit, then a crash, under --method tree": 8,
}


def assert_sound(run):
    assert run.checker.problems == []
    # Every fault of these schedules stops, but a change may leave no one to optimise.
    assert run.verdict == "pass" or run.simulator.coordinator.plan is None, run.error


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
    original = Dataflow.__init__
    patch.setattr(
        Dataflow,
        "__init__",
        lambda self, share, update, first_round: original(
            self, share, structs.replace(update, origin=first_round), first_round
        ),
    )


def forget_a_round_in_a_crash(patch):
    original = Coordinator.__init__

    def forgetful(self, run_state, *arguments):
        if run_state.round > 0 and not run_state.origin:
            run_state.committed = replace(run_state.committed, round=run_state.round - 1)
        original(self, run_state, *arguments)

    patch.setattr(Coordinator, "__init__", forgetful)


def never_resend(patch):
    patch.setattr(Dataflow, "repeat", lambda self: None)


def lose_the_weights_in_a_change(patch):
    patch.setattr(RunState, "latest_topology", lambda self: self.topology)


@pytest.mark.parametrize(
    ("plant", "finding"),
    [
        (accept_old_epochs, "differs from the undisturbed"),
        (restart_t_in_each_epoch, "differs from the undisturbed"),
        (forget_a_round_in_a_crash, "was due"),
        (never_resend, "the faults stopped, and yet"),
        (lose_the_weights_in_a_change, "lost its weight"),
    ],
)
def test_the_checker_finds_a_planted_defect(plant, finding, monkeypatch):
    plant(monkeypatch)
    runs = (random_run(seed) for seed in range(200))
    assert any(run.verdict == "fail" and finding in str(run.checker.problems) for run in runs)
