"""Lost packets, narrow links, silent deaths, faults that recur, and measured traces."""

import math
import random
import statistics
from contextlib import closing

import pytest

from h2swarm import InputError, Network
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol.messages import COORDINATOR, Faults, MessageFault
from h2swarm.runtime.faults.channel import FaultyChannel
from h2swarm.runtime.faults.reading import PlanFile, read_plan
from h2swarm.runtime.faults.schedule import Schedule
from h2swarm.runtime.faults.tcp import FIRST_TIMEOUT, Connection
from h2swarm.runtime.state.journal import Journal
from h2swarm.runtime.state.run_state import RunState
from h2swarm.runtime.state.topology import Topology
from support.cases import SAMPLES, exact_network
from support.simulation import simulate

NESTED, PATH = exact_network("nested"), Network([("1", "2"), ("2", "3")], inputs=["1"])
LOSS = MessageFault("loss", None, 0.2, 0.0, 0.0, 1.0)


def arrivals(fault, *, tcp, count, apart):
    """The number and the time of each frame, of 100 bytes, that arrives."""
    channel, arrived = FaultyChannel(tcp=tcp), []
    channel.set(Faults("run", 1, 0, COORDINATOR, 1, (fault,)), "b")
    for number in range(count + 1):
        while (now := channel.deadline) < (number * apart if number < count else math.inf):
            channel.retransmit(now)
            while channel.deadline <= now:
                arrived.append((int.from_bytes(channel.release()[1], "big"), now))
        if number < count:
            channel.admit("route", "a", number.to_bytes(100, "big"), number * apart)
    return arrived


def test_a_lost_packet_is_a_lost_datagram():
    arrived = arrivals(LOSS, tcp=False, count=5_000, apart=1)
    assert len(arrived) / 5_000 == pytest.approx(0.8, abs=0.02)
    assert all(number == time for number, time in arrived)


def test_over_tcp_all_arrives_in_order_and_some_of_it_late():
    arrived = arrivals(LOSS, tcp=True, count=2_000, apart=0.01)
    assert [number for number, _ in arrived] == list(range(2_000))
    delays = [time - number * 0.01 for number, time in arrived]
    assert min(delays) == 0
    assert statistics.fmean(delays) > 0.02


def test_the_time_out_doubles_and_holds_up_what_follows():
    connection, waits = Connection(random.Random(0)), []
    assert connection.send("first", 1.0, 0.0) == []
    for _ in range(4):
        waits.append(connection.deadline / FIRST_TIMEOUT)
        assert connection.time_out(1.0) == []
    assert waits == pytest.approx([1, 2, 4, 8])  # the first is a probe, which doubles nothing
    assert connection.send("second", 0.0, 2.0) == []
    assert connection.time_out(0.0) == ["first", "second"]
    assert connection.deadline == math.inf


@pytest.mark.parametrize(("two_way", "share"), [(False, 0.7 * 0.7), (True, 0.7 * (1 - 0.3**2))])
def test_replies_give_an_acknowledgement_a_second_chance(two_way, share):
    chance = random.Random(0)
    connections = [Connection(chance, two_way=two_way) for _ in range(5_000)]
    for connection in connections:
        connection.send("frame", 0.3, 0.0)
    acknowledged = sum(connection.deadline == math.inf for connection in connections)
    assert acknowledged / len(connections) == pytest.approx(share, abs=0.02)


def test_a_narrow_link_queues_a_stream_and_drops_datagrams():
    narrow = MessageFault("bandwidth", None, 1.0, 1 / 1_000, 0.0, 1.0)
    stream, datagrams = (arrivals(narrow, tcp=tcp, count=200, apart=0.05) for tcp in (True, False))
    assert (len(stream), stream[-1][1]) == (200, pytest.approx(20))
    assert (len(datagrams), datagrams[-1][1]) == (
        pytest.approx(100, abs=4),
        pytest.approx(10, 0.05),
    )


@pytest.mark.parametrize("timeout", [1.0, 4.0])
def test_only_the_time_out_finds_a_silent_death(timeout):
    def recovery(silent):
        kill = {"kind": "kill", "agent": "b", "at_round": 2, "silent": silent}
        run = simulate(
            NESTED, kill, settings=OptimizerSettings(rounds=5), heartbeat_timeout=timeout
        )
        assert run.verdict == "pass"
        return run.events("recovered")[0].duration

    assert recovery(False) < 0.2
    assert timeout < recovery(True) < 1.2 * timeout + 0.1


@pytest.mark.parametrize("crashes", [[], [{"kind": "crash", "at_time": 1.5, "duration": 0.1}]])
def test_a_fault_recurs_on_time_also_after_a_crash(crashes, tmp_path):
    cut = {"kind": "remove-edge", "edge": ["e", "g"], "duration": 0.3}
    when = {"at_time": 0.2, "every": 1, "until": 3}
    with closing(Journal(tmp_path)) as journal:
        settings = OptimizerSettings(rounds=2)
        run = simulate(
            NESTED, cut | when, *crashes, settings=settings, follow=True, journal=journal
        )
    times = [event.time for event in run.events("change")]
    assert (run.verdict, times) == ("pass", pytest.approx([0.2, 0.5, 1.2, 1.5, 2.2, 2.5], abs=0.11))


def losses(tmp_path, time, receiver, routed):
    rows = "0,1,2,0.9\n0,2,3,0.8\n0,1,3,0.1\n0,2,1,1\n0,3,2,1\n20,1,2,0.5\n"
    (tmp_path / "trace.csv").write_text("time,from,to,pdr\n" + rows)
    table = {"kind": "trace", "file": str(tmp_path / "trace.csv"), "speed": 10}
    plan = PlanFile("plan", 0, (table,)).plan(Topology.of(PATH), PATH.followers)
    schedule = Schedule(plan, RunState.new("run", PATH, OptimizerSettings()), routed=routed)
    list(schedule.start_due())
    schedule.scenes[0].advance(time)
    return {fault.senders[0]: fault.rate for fault in schedule.orders(receiver, ()).faults}


def test_datagrams_go_straight_and_other_messages_by_the_best_path(tmp_path):
    assert losses(tmp_path, 1.9, "3", routed=False) == {"1": 0.9, "2": 0.2}
    assert losses(tmp_path, 1.9, "3", routed=True) == {"1": 0.28, "2": 0.2, COORDINATOR: 0.28}
    assert losses(tmp_path, 2.0, "3", routed=True)["1"] == 0.6


def test_a_plan_of_version_2_reads_whole():
    few = OptimizerSettings(rounds=6)
    run = simulate(NESTED, *read_plan(SAMPLES / "faults" / "v2.toml").tables, settings=few)
    kinds = {event.text.split()[1] for event in run.events("fault")}
    assert kinds == {"loss", "bandwidth", "silent", "motion", "trace"}
    assert (run.verdict, run.events("refused"), run.events("unused")) == ("pass", [], [])


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ({"kind": "crash", "every": 1}, "both 'every' and 'until'"),
        ({"kind": "loss", "rate": 0.1, "every": 1, "until": 9}, "'duration' shorter than 'every'"),
        ({"kind": "kill", "agent": "1", "silent": "yes"}, "true or false"),
        ({"kind": "bandwidth", "bytes_per_second": 0}, "from 1"),
        ({"kind": "trace", "file": "nowhere.k7"}, "Cannot read nowhere.k7"),
        ({"kind": "trace", "file": str(SAMPLES / "faults" / "radios.k7")}, "lacks '1', '2', '3'"),
        ({"kind": "motion", "radius": 1}, "needs a 'speed'"),
        ({"kind": "motion", "radius": 1, "speed": 1, "area": [1, 0]}, "positive lengths"),
        ({"kind": "motion", "radius": 1, "speed": 1, "at_round": 2}, "takes no 'at_round'"),
    ],
)
def test_a_mistake_is_refused(table, complaint):
    with pytest.raises(InputError, match=complaint):
        PlanFile("plan", 0, (table,)).plan(Topology.of(PATH), PATH.followers)
