from h2swarm import generate
from support.simulation import simulate


def test_an_agent_that_waits_for_its_share_is_no_blocked_pair():
    """The first is back long before the second, and until then no new epoch can start."""
    network = generate("path", 4)
    kills = [
        {"kind": "kill", "agent": name, "at_round": 2, "duration": seconds}
        for name, seconds in zip(network.followers[1:3], (1, 30), strict=True)
    ]
    run = simulate(network, *kills)
    assert len(run.events("returned")) == 2
    assert run.events("cut") == []
