"""Frames, orders and metrics, with real agents."""

import asyncio
import json
import re
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
from aiohttp import ClientSession

from h2swarm import generate
from h2swarm.launch.dashboard.server import Dashboard
from h2swarm.launch.embedding.swarm import LOOPBACK
from h2swarm.protocol.messages import Edit
from h2swarm.runtime.coordinator.inspection import Inspection
from h2swarm.runtime.faults.model import Fault

FIRST_WEIGHTS = {("a", "b"): 1.5, ("b", "c"): 2.5, ("a", "c"): 1, ("a", None): 1, ("c", "boss"): 3}


def weights_in(frame):
    whole = [tuple(link["ends"]) for link in frame["drawing"]["links"] if not link["cut"]]
    return dict(zip(whole, frame["weights"], strict=True))


def cuts_in(frame):
    return [link["ends"] for link in frame["drawing"]["links"] if link["cut"]]


def kinds_in(frame):
    return [event["kind"] for event in frame["events"]]


async def test_the_network_is_shown_before_any_agent_has_come(serve):
    frame = await (await serve()).frame(cursor="nonsense")
    assert weights_in(frame) == FIRST_WEIGHTS
    roles = {node["name"]: node["role"] for node in frame["drawing"]["nodes"]}
    assert roles == {"a": "input", "b": "follower", "c": "input", "boss": "leader"}
    assert frame["agents"] == [[name, "missing"] for name in "abc"]
    assert frame["state"]["waiting_for"].startswith("3 of 3 agents")


async def test_a_late_visitor_gets_the_history_and_then_only_news(serve):
    served = await serve(launches=True, agents=2)
    late, run_state = await served.at_rest(), served.service.run_state
    figures = [[r.round, r.h2_squared, r.objective, r.gap] for r in run_state.history]
    assert [row[:4] for row in late["rounds"]] == figures
    assert late["fresh"]
    assert kinds_in(late) == ["epoch", "converged"]
    hosts = {agent for node in late["drawing"]["nodes"] for agent in node["agents"]}
    assert hosts == {"agent-1", "agent-2"}

    again = await served.frame(cursor=late["cursor"])
    assert not any(again[part] for part in ("fresh", "drawing", "weights", "rounds", "scene"))

    served.service.coordinator.change(Edit("add-follower", ("adrift",)))
    await served.at_rest()
    news = await served.frame(cursor=again["cursor"])
    assert news["rounds"][0][0] == len(figures)
    away = {node["name"]: node["away"] for node in news["drawing"]["nodes"] if node["away"]}
    assert away == {"adrift": "parked"}


def h2_squared_in(model, weights):
    """By dense linear algebra, from what a page would simulate."""
    unit, ends = np.eye(len(model["followers"])), np.array(model["ends"])
    incidence = unit[ends[:, 0]] - unit[ends[:, 1]]
    laplacian = incidence.T @ np.diag(weights) @ incidence + np.diag(model["grounding"])
    return np.linalg.inv(laplacian).diagonal()[model["noisy"]].sum() / 2


def check_figures(scene):
    model = scene["model"]
    for figures, weights in [(scene["first"], "first_weights"), (scene["now"], "weights")]:
        assert figures["h2_squared"] == pytest.approx(h2_squared_in(model, model[weights]))
        assert figures["cost"] == pytest.approx(np.square(model[weights]).sum() / 2)
    equal = np.full(len(model["ends"]), np.sqrt(2 * scene["now"]["cost"] / len(model["ends"])))
    assert scene["equal"] == pytest.approx(h2_squared_in(model, equal))


async def test_the_story_has_past_rounds_beside_the_starting_weights(serve):
    served = await serve(launches=True, agents=1, rounds=60)
    late = await served.at_rest()
    story = late["state"]["story"]
    assert story == [0, 1, 2, 3, 4, 5, 7, 9, 12, 15, 19, 24, 30, 38, 48]
    for number in story[:3]:
        scene = json.loads((await served.ask(f"/api/scene?round={number}"))[1])
        assert scene["now"]["h2_squared"] == late["rounds"][number][1]
        assert scene["model"]["first_weights"] == [1.5, 2, 0.5, 1]
        check_figures(scene)
    assert [(await served.ask(f"/api/scene?round={n}"))[0] for n in (6, "last")] == [404, 400]

    await served.order("cut", link=["b", "c"])
    served.service.coordinator.change(Edit("add-follower", ("d", "a", "c")))
    changed = await served.frame_where(lambda f: f["state"]["phase"] == "idle")
    assert changed["scene"]["model"]["first_weights"] == [1.5, 1, 1.25, 1.25]
    assert changed["state"]["story"][: len(story)] == story
    check_figures(changed["scene"])

    await served.order("restart")
    assert (await served.at_rest())["state"]["story"][0] == changed["rounds"][-1][0] + 1


async def test_a_large_network_has_figures_but_no_simulation(serve):
    scene = (await (await serve(generate("path", 3000), agents=1)).frame())["scene"]
    assert scene["model"] is None
    assert scene["first"] == scene["now"]
    assert scene["equal"] == pytest.approx(scene["now"]["h2_squared"])


async def test_the_tree_has_the_circuits_values_and_is_fetched_only_for_a_viewer(serve):
    network = generate("series-parallel", 40, inputs=3, spread=4)
    served, inspections = await serve(network, launches=True, agents=2), []
    served.service.observers.append(lambda n: isinstance(n, Inspection) and inspections.append(n))
    await served.at_rest()
    assert not inspections
    await served.order("loss", rate=0.5)

    final = served.service.run_state.committed.network
    incidence = np.eye(40)[final.ends[:, 0]] - np.eye(40)[final.ends[:, 1]]
    laplacian = incidence.T @ (final.weights[:, None] * incidence) + np.diag(final.grounding)
    for input in network.inputs:
        tree = (await served.frame_where(lambda f: f["tree"]["round"], tree=input))["tree"]
        folded = next(b for b in tree["branches"] if b["leaves"] > 1 and not b["children"])
        opened = (await served.frame(tree=input, top=folded["node"], hold=0.25))["tree"]
        assert opened["branches"][0]["node"] == folded["node"]
        assert opened["branches"][0]["children"]
        solved = np.linalg.solve(laplacian, np.eye(40)[final.index[input]])
        voltages = dict(zip(final.followers, solved, strict=True)) | {None: 0}
        for branch in tree["branches"] + opened["branches"]:
            (source, sink), (resistance, current, voltage) = branch["ends"], branch["values"]
            assert voltage == pytest.approx(voltages[source] - voltages[sink], abs=1e-7)
            assert voltage == pytest.approx(resistance * current)
    assert len(inspections) == 3  # once each, since no round has passed
    assert (await served.frame(tree="no such input"))["tree"] is None


async def test_links_are_cut_and_restored_and_a_restart_has_each_once(serve):
    served = await serve(launches=True, agents=1)
    start = await served.at_rest()
    for link in (["c", "b"], ["a", "b"], ["c", "boss"], ["a", None]):
        await served.order("cut", link=link)
    frame = await served.frame()
    assert cuts_in(frame) == [["b", "c"], ["a", "b"], ["c", "boss"], ["a", None]]
    assert "linked to a leader" in frame["state"]["waiting_for"]
    for link in (["a", None], ["c", "b"]):
        await served.order("restore", link=link)
    assert weights_in(await served.at_rest()).keys() == {("a", "c"), ("b", "c"), ("a", None)}

    await served.order("restart")
    frame = await served.at_rest()
    assert (cuts_in(frame), frame["state"]["faults"]) == ([], [])
    assert weights_in(frame) == weights_in(start)
    assert frame["rounds"][-len(start["rounds"])][1:4] == start["rounds"][0][1:4]


async def test_loss_a_pause_and_a_crash_show(serve):
    served = await serve(launches=True, on_loss="restart", heartbeat_timeout=1)
    await served.at_rest()
    for rate in (0.3, 0.1, 0):
        await served.order("loss", rate=rate)
        assert (await served.frame())["state"]["loss"] == pytest.approx(rate)
    await served.order("pause", agent="b", seconds=600)
    await served.frame_where(lambda f: any("'b' has been silent" in e["text"] for e in f["events"]))

    served.service.schedule.add(Fault("crash", duration=600))
    served.service.flush()
    assert (await served.frame(tree="a"))["state"]["phase"] == "crashed"
    assert "crash" in await served.order("restart", status=400)


async def test_bad_orders_say_why_and_change_nothing(serve):
    served = await serve(launches=True, agents=1)
    before = await served.at_rest()
    for action, arguments, complaint in [
        ("kill", {"agent": "agent-2"}, "Did you mean 'agent-1'"),
        ("kill", {"agent": 1}, "no order"),
        ("pause", {"agent": "agent-1", "seconds": float("nan")}, "A pause lasts"),
        ("pause", {"agent": "agent-1", "seconds": "8"}, "no order"),
        ("cut", {"link": ["b", "boss"]}, "'b' has no link to 'boss'"),
        ("cut", {"link": ["a", "a"]}, "one name twice"),
        ("cut", {"link": "ab"}, "no order"),
        ("restore", {"link": ["a", "b"]}, "No link between 'a' and 'b' is cut"),
        ("loss", {"rate": 20}, "from 0 to 1"),
        ("move", {"follower": "a", "to": [0, 1]}, "Nobody moves"),
        ("move", {"follower": "a", "to": [0, "1"]}, "no order"),
        ("dance", {}, "no order"),
    ]:
        assert complaint in await served.order(action, status=400, **arguments)
    headers = {"Authorization": f"Bearer {(await served.ask('/api/token'))[1]}"}
    assert (await served.ask("/api/control", "POST", data=b"{\xff", headers=headers))[0] == 400
    assert (await served.ask("/api/frame?hold=long"))[0] == 400
    assert (await served.frame())["events"] == before["events"]


async def test_metrics_are_in_prometheus_format(serve):
    served = await serve(launches=True, agents=2)
    await served.at_rest()
    _, text = await served.ask("/metrics")
    declared, samples = re.findall(r"^# TYPE (\w+) (?:gauge|counter|summary)$", text, re.M), {}
    for line in (line for line in text.splitlines() if not line.startswith("#")):
        series, name, value = re.fullmatch(r'((\w+)(?:\{\w+="\w+"\})?) (\S+)', line).groups()
        assert re.sub("_(sum|count)$", "", name) in declared
        samples[series.removeprefix("h2swarm_")] = float(value)
    last = served.service.run_state.committed
    assert (samples["round"], samples["h2_squared"]) == (last.round, last.h2_squared)
    assert samples["round_seconds_count"] == last.round
    assert samples['agents{health="up"}'] + samples['agents{health="quiet"}'] == 2
    assert samples["converged"] == samples['phase{phase="idle"}'] == 1


async def test_a_client_that_never_reads_holds_up_neither_rounds_nor_others(serve):
    served = await serve(generate("path", 200), launches=True, agents=1, rounds=10**9)
    await served.frame_where(lambda frame: frame["rounds"])
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", urlsplit(served.dashboard.url).port))
        stalled.sendall(b"GET /api/frame HTTP/1.1\r\nHost: localhost\r\n\r\n" * 400)
        server = served.dashboard._runner.server
        await served.frame_where(
            lambda _: any(c.transport.get_write_buffer_size() > 2**15 for c in server.connections)
        )
        goal = served.service.run_state.round + 20
        await served.frame_where(lambda frame: frame["rounds"][-1][0] >= goal)
        assert max(c.transport.get_write_buffer_size() for c in server.connections) < 2**20


async def test_closing_answers_the_requests_that_are_held(serve):
    served = await serve()
    service = served.service
    async with Dashboard(service, LOOPBACK, controls=False) as dashboard:
        reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(dashboard.url).port)
        writer.write(b"GET /api/frame?hold=10 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        async with ClientSession() as other:
            (await other.get(f"{dashboard.url}api/frame?hold=0.01")).close()
        service.coordinator.end(None)
    assert b'"phase":"ended"' in await reader.read()
    writer.close()
