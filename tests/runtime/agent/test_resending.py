"""Resending repairs loss, and does not feed on itself under load. All on the virtual clock."""

import pytest

from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.core.network.generators import demo_network
from h2swarm.runtime.agent.resending import ResendTimer
from support.simulation import simulate

DEMO = demo_network()


@pytest.mark.parametrize(
    "load",
    [
        {"kind": "slow", "agent": "coordinator", "delay": 0.02},
        {"kind": "slow", "agent": DEMO.followers[2], "delay": 0.02},
        {"kind": "slow", "agent": list(DEMO.followers), "delay": 0.02},
        {"kind": "delay", "delay": 0.05},
    ],
    ids=["coordinator", "one agent", "all agents", "links"],
)
def test_resends_add_less_than_half_to_a_slow_swarm(load, monkeypatch):
    def seconds():
        run = simulate(DEMO, load, settings=OptimizerSettings(rounds=24))
        assert run.verdict == "pass"
        return run.simulator.run_state.time

    with_resends = seconds()
    monkeypatch.setattr(ResendTimer, "postpone", lambda self, now, waiting: None)
    assert with_resends < 1.5 * seconds()


def test_news_does_not_reset_the_back_off_until_loss_is_evident():
    timer = ResendTimer(1.0)
    timer.postpone(0.0, waiting=True)
    assert [timer.expired(now, longest=60) for now in (0.5, 1, 2, 3, 7)] == [0, 1, 0, 1, 1]
    timer.postpone(8.0, waiting=True)
    assert (timer.due, timer.suspects_loss) == (12.0, False)
    timer.on_repair()
    timer.postpone(8.0, waiting=True)
    assert timer.due < 9.0
    timer.on_commit(3.0, is_news=True)
    assert not timer.suspects_loss
