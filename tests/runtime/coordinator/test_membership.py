"""The coordinator's state machine, spoken to directly by agents that behave oddly."""

from contextlib import closing

import pytest
from msgspec.structs import replace

from h2swarm import InputError, Network
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol import codec
from h2swarm.protocol import messages as m
from h2swarm.protocol.effects import Exit, Send
from h2swarm.runtime.agent.machine import Agent
from h2swarm.runtime.coordinator.machine import Coordinator
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.state.journal import Journal
from h2swarm.runtime.state.run_state import RunState
from support.simulation import simulate
from support.swarms import NESTED


class Bench:
    def __init__(self, run="run", **options):
        self.coordinator = Coordinator(
            RunState.new(run, NESTED, OptimizerSettings()), SwarmOptions(**options), 0.0
        )
        self.serial = 0

    def beat(self, name, route, now=0.0, origin=None, **fields):
        self.serial += 1
        beat = m.Heartbeat(
            "", 0, -1, name, route, self.serial, name, name, False, False, (), None, False, 0, 0, 0
        )
        return self.say(origin or route, replace(beat, **fields), now)

    @property
    def lost(self):
        return {agent.name for agent in self.coordinator.agents() if agent.health == "lost"}

    def say(self, origin, message, now=0.0):
        self.coordinator.receive(origin, message, now)
        return [output for output in self.coordinator.advance(now) if isinstance(output, Send)]


def test_a_heartbeat_left_on_a_replaced_connection_takes_no_role():
    bench = Bench()
    bench.beat("a", "a1")
    assert bench.beat("a", "a1", origin="006b8b456d") == []
    assert bench.coordinator.routes() == {"a1": "a"}


def test_a_process_that_was_replaced_is_told_so():
    bench = Bench()
    bench.beat("a", "a1")
    bench.beat("a", "a2")
    (answer,) = bench.beat("a", "a1")
    assert (answer.to, type(answer.message)) == ("a1", m.Refuse)


def test_only_a_real_rival_is_refused_by_an_echo():
    bench = Bench()
    bench.beat("a", "a1")
    assert {send.to for send in bench.beat("a", "a1", echo="no route")} == {"a1"}


def test_absurd_counters_leave_the_status_fit_to_send():
    bench = Bench()
    for name in NESTED.followers[:3]:
        bench.beat(name, f"{name}1", sent=m.MAX_INTEGER, resent=-5)
    (answer,) = bench.say("client", m.Query("", 0, -1, "client"))
    assert codec.decode(codec.encode(answer.message)).resends == 0


def test_agents_that_come_slowly_but_surely_are_no_stall():
    bench = Bench(stall_timeout=100, heartbeat_timeout=20)
    for second in range(9 * 60):
        for name in NESTED.followers[: 1 + second // 60]:
            bench.beat(name, f"{name}1", float(second))
        bench.coordinator.advance(second + 0.1)
    assert (bench.coordinator.ended, bench.coordinator.run_state.epoch) == (False, 1)


def test_an_agent_that_has_lost_its_share_gets_a_new_epoch():
    bench = Bench()
    for name in NESTED.followers:
        bench.beat(name, f"{name}1")
    bench.coordinator.advance(1.0)
    bench.beat("a", "a1", 1.0, run="run", epoch=1, linked=True)
    bench.beat("a", "a1", 1.0, run="an earlier run", epoch=7)
    bench.coordinator.advance(2.0)
    assert bench.coordinator.run_state.epoch == 2


def test_an_agent_follows_whichever_run_the_coordinator_has():
    agent = Agent("a", "a1", 0.0, retry_for=60)
    for second, run in enumerate(["first", "second", "first"]):
        agent.receive(m.COORDINATOR, m.Standby(run, 3, -1, m.COORDINATOR, "a", 5.0), second)
        assert agent.advance(second)[-1].message.run == run


def test_an_impatient_agent_asks_often_enough_to_hear_a_patient_coordinator():
    agent, now = Agent("a", "a1", 0.0, retry_for=2), 0.0
    while now < 60:
        assert not any(isinstance(output, Exit) for output in agent.advance(now))
        agent.receive(m.COORDINATOR, m.Standby("run", 0, -1, m.COORDINATOR, "a", 600.0), now)
        now = agent.deadline


def test_the_stall_time_out_holds_beside_a_long_heartbeat_time_out():
    pause = {"kind": "pause", "agent": "b", "at_round": 1}
    run = simulate(NESTED, pause, stall_timeout=2, heartbeat_timeout=600)
    assert 2 < run.events("failed")[0].time < 2.5


def test_a_killed_agent_is_down_for_its_duration_and_no_longer():
    run = simulate(NESTED, {"kind": "kill", "agent": "b", "at_round": 1, "duration": 0.1})
    assert 0.1 < run.events("recovered")[0].duration < 0.2


def test_a_resumed_coordinator_counts_its_wait_from_the_first_agent():
    bench, run_state = Bench(), RunState.new("run", NESTED, OptimizerSettings())
    run_state.epoch = 1
    bench.coordinator = Coordinator(run_state, SwarmOptions(heartbeat_timeout=5), 0.0)
    for second in range(60):
        bench.coordinator.advance(second)
    for second in range(60, 65):
        bench.beat("a", "a1", now=second)
    assert bench.lost == set()
    bench.beat("a", "a1", now=66)
    assert bench.lost == set("bcdefghi")


def test_a_resumed_run_waits_for_the_agents_that_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("h2swarm.runtime.simulation.simulator.START_TIME", 3.0)
    for rounds in (2, 4):
        with closing(Journal(tmp_path)) as journal:
            options = {"on_loss": "remove", "heartbeat_timeout": 1, "journal": journal}
            run = simulate(NESTED, settings=OptimizerSettings(rounds=rounds), **options)
    assert (run.events("lost"), run.result.rounds) == ([], 4)


def test_a_removed_follower_returns_under_another_policy(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        kill = {"kind": "kill", "agent": "g", "at_round": 1}
        assert (
            simulate(
                NESTED,
                kill,
                on_loss="remove",
                journal=journal,
                settings=OptimizerSettings(rounds=3),
            ).result.followers
            == 8
        )
    with closing(Journal(tmp_path)) as journal:
        assert simulate(NESTED, journal=journal).result.followers == 9


def test_a_round_that_fails_spares_the_rounds_before_it():
    failing = simulate(NESTED, settings=OptimizerSettings(penalty=1e-60), method="sweep")
    assert (str(failing.error)[:26], failing.result.rounds) == ("Round 1 cannot be computed", 0)
    assert (
        simulate(NESTED, settings=OptimizerSettings(penalty=1e-60, tol=1e300), method="sweep").error
        is None
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_word_of_a_failure_survives_loss(seed):
    drop = {"kind": "drop", "rate": 0.4, "to": "coordinator"}
    run = simulate(
        NESTED, drop, settings=OptimizerSettings(penalty=1e-60), method="sweep", seed=seed
    )
    assert "cannot be computed" in str(run.error)


@pytest.mark.parametrize("name", ["", "\ud800", m.COORDINATOR], ids=ascii)
def test_a_name_that_cannot_travel_is_refused(name):
    with pytest.raises(InputError, match="cannot be a name in a swarm"):
        simulate(Network([("a", name)], inputs=["a"]))
    with pytest.raises(InputError, match="cannot be a name in a swarm"):
        Bench().coordinator.change(m.Edit("add-follower", (name,)))


def test_a_weight_that_would_ruin_the_journal_is_refused():
    with pytest.raises(InputError, match="from 1e-20 to 1e20"):
        Bench().coordinator.change(m.Edit("add-edge", ("a", "b"), 1e200))
