import math
from itertools import combinations

import pytest

from h2swarm import InputError, Network, generate, optimize
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.runtime.faults.model import Fault
from h2swarm.runtime.faults.scenes import Motion
from h2swarm.runtime.state.topology import Topology
from support import gossip
from support.simulation import simulate

SWARM = generate("geometric", 8, inputs=2, noise="all", seed=1)
PAIR = Network([("a", "b", 3)], inputs=["a"], positions={"a": (0, 0), "b": (1, 0)})


def waypoints(network=SWARM, seed=0, **fields):
    return Motion(Fault("motion", **{"radius": 0.5, "speed": 0.2} | fields), network, seed)


def test_followers_keep_their_speed_and_their_area():
    motion, steps = waypoints(area=(2.0, 1.0)), []
    assert motion.positions == SWARM.positions
    for step in range(1, 400):
        before = motion.positions
        assert motion.advance(step * 0.1 + 1e-6)
        steps += [math.dist(before[name], at) for name, at in motion.positions.items()]
        assert all(0 <= x <= 2 and 0 <= y <= 1 for x, y in motion.positions.values())
    assert max(steps) == pytest.approx(0.02)
    assert sum(steps) / len(steps) == pytest.approx(0.02, rel=0.02)  # turns cut corners


def test_positions_depend_only_on_the_seed_and_the_time():
    often, once, other = waypoints(), waypoints(), waypoints(seed=1)
    for time in range(30):
        often.advance(time * 0.7)
    for motion in (often, once, other):
        motion.advance(30.05)
    assert often.positions == once.positions != other.positions


def test_a_follower_stays_where_it_is_held_and_walks_on_from_there():
    motion = waypoints(PAIR, radius=2.0, area=(1.0, 1.0))
    motion.hold("b", (9, 9), seconds=5)
    motion.advance(5.0)
    assert motion.positions["b"] == (9, 9)
    assert motion.relink(Topology.of(PAIR))[0].parked == ("b",)
    motion.advance(6.05)
    assert math.dist(motion.positions["b"], (9, 9)) == pytest.approx(0.2)
    for name, position in (("z", (0, 0)), ("a", (math.nan, 0)), ("a", (1,))):
        with pytest.raises(InputError):
            motion.hold(name, position)


def test_loss_grows_with_the_square_of_the_distance():
    assert waypoints(PAIR, radius=2.0, rate=0.4).losses("b", routed=False) == {"a": 0.1}


@pytest.mark.parametrize("method", ["auto", "sweep", "gossip"])
def test_the_edges_follow_the_radius_and_the_weights_the_edges(method):
    motion = {"kind": "motion", "radius": 0.55, "speed": 0.3, "loss": 0.05, "duration": 1.5}
    if method == "gossip":
        run = gossip.simulate(SWARM, motion)
    else:
        settings = OptimizerSettings(rule="monotone", tol=1e-5)
        run = simulate(SWARM, motion, method=method, settings=settings)
    assert (run.verdict, len(run.events("change")) > 3) == ("pass", True)
    end = run.result.network
    near = {
        frozenset((a, b))
        for a, b in combinations(end.followers, 2)
        if math.dist(end.positions[a], end.positions[b]) <= 0.55
    }
    assert {frozenset(edge[:2]) for edge in end.edges} == near
    assert run.result.objective == pytest.approx(optimize(end, rule="monotone").objective, rel=1e-4)


def test_a_flight_parks_a_follower_and_brings_it_back(tmp_path):
    (tmp_path / "flight.csv").write_text("time,name,x,y,z\n0,b,1,0,0\n2,b,1,0,4\n4,b,1,0,0\n")
    flight = {"kind": "motion", "radius": 2, "file": str(tmp_path / "flight.csv")}
    run = simulate(PAIR, flight)
    times = [run.events(kind)[0].time for kind in ("parked", "unparked")]
    assert (run.verdict, times) == ("pass", pytest.approx([0.9, 3.2], abs=1e-3))


def test_a_simulation_that_would_never_end_is_refused():
    with pytest.raises(InputError, match="for ever"):
        simulate(SWARM, {"kind": "motion", "radius": 0.5, "speed": 1})
