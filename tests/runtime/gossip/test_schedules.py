"""Random schedules of faults and scrambled state, and proof that the checker can fail."""

import os
from concurrent.futures import ProcessPoolExecutor

import pytest

from h2swarm import generate
from h2swarm.core.circuit import gossip
from h2swarm.runtime.gossip.machine import Gossiper
from support.gossip import LOSS, outcome, simulate

SCHEDULES = int(os.environ.get("H2SWARM_GOSSIP_SCHEDULES", "2000"))


@pytest.mark.parametrize("seed", range(15))
def test_a_random_schedule_ends_at_the_optimum(seed):
    assert outcome(seed) == (seed, "pass", True, [])


@pytest.mark.long
@pytest.mark.timeout(SCHEDULES)
def test_many_more_schedules_do():
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, range(SCHEDULES), chunksize=10))
    assert [found for found in outcomes if found[1:] != ("pass", True, [])] == []


def test_the_checker_finds_a_swarm_that_misses_the_optimum(monkeypatch):
    monkeypatch.setattr(gossip, "without", lambda whole, branch: whole)
    run = simulate(generate("ring", 4, noise="all"), LOSS, max_rounds=100)
    assert (run.verdict, "had a way forward" in run.checker.problems[0]) == ("fail", True)


def test_the_checker_finds_a_weight_out_of_bounds(monkeypatch):
    def unbounded(self, neighbour, weight):
        neighbour.weight = weight
        return weight

    monkeypatch.setattr(Gossiper, "_set_weight", unbounded)
    run = simulate(generate("ring", 4, noise="all"), max_weight=0.1, rounds=20)
    assert (run.verdict, "out of bounds" in run.checker.problems[0]) == ("fail", True)
