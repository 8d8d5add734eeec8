"""A network that changes, and programs that follow it."""

import asyncio

import psutil
import pytest

import h2swarm
from h2swarm import Client, Follower, InputError, Network, RunError, Swarm
from h2swarm.protocol import messages as m
from h2swarm.runtime.state.topology import Topology
from support.commands import h2swarm as command
from support.commands import h2swarm_json
from support.swarms import NESTED, undisturbed_weights
from support.waiting import eventually, until


def assert_optimal(weights, network):
    best = h2swarm.optimize(network)
    assert [tuple(edge[:2]) for edge in weights] == [edge[:2] for edge in best.weights]
    assert [w for *_, w in weights] == pytest.approx(best.network.weights, abs=1e-4)


async def test_every_kind_of_change_from_python():
    edges = [("a", "b"), ("b", "c")]
    async with Swarm(Network(edges, inputs=["a", "c"]), follow=True, rule="monotone") as swarm:
        before = await swarm.result()
        first = await swarm.add_follower("d", ["a", "c"], weight=2)
        async for committed in swarm:
            if committed.round == first:
                break
        assert committed.weights == [*before.weights, ("d", "a", 2), ("d", "c", 2)]

        await swarm.add_edge("b", "d")
        await swarm.add_leader_link("b", "beacon", weight=3)
        result = await swarm.result()
        edges += [("d", "a"), ("d", "c"), ("b", "d")]
        grown = Network([*edges, ("b", "beacon", 3)], inputs=["a", "c"], leaders=["beacon"])
        assert (result.method, result.agents) == ("sweep", 4)
        assert_optimal(result.weights, grown)

        await swarm.remove_follower("d")
        await swarm.remove_leader_link("c")
        await swarm.remove_edge("b", "c")
        assert (await swarm.result()).network.followers == ("a", "b")
        assert (await swarm.status()).parked == ("c",)
        await swarm.add_leader_link("c")
        assert (await swarm.result()).network.followers == ("a", "b", "c")
        with pytest.raises(InputError, match="no edge between 'a' and 'c'"):
            await swarm.remove_edge("a", "c")


def test_change_and_status_from_the_command_line(lab):
    lab.coordinator("--follow")
    lab.agents("abcdefghi")
    connect = "--connect", lab.address
    lab.status_when(lambda status: status["converged"])
    command("change", "add-follower", "z", "a", "b", "--weight", 0.5, *connect)
    grown = Network([*NESTED.edges, ("z", "a"), ("z", "b")], inputs=NESTED.inputs)
    status = lab.status_when(lambda status: status["converged"])
    assert_optimal(status["weights"], grown)
    assert (status["phase"], status["agents"]["z"]) == ("idle", "missing")

    lab.agent("--name", "z")
    lab.status_when(lambda status: status["agents"]["z"] == "up")
    assert (
        "Unknown follower 'y'" in command("change", "remove-follower", "y", *connect, code=2).stderr
    )
    command("change", "restart", *connect)
    lab.status_when(lambda status: status["converged"])
    assert h2swarm_json("status", *connect)["weights"] == undisturbed_weights()
    shown = command("status", *connect).stdout
    assert all(
        text in shown for text in ("Epoch", "Round", "tcp://127.0.0.1:", "add-follower z a b")
    )


async def test_a_repeated_request_changes_the_network_once(lab):
    lab.coordinator("--follow")
    request = m.Change("", 0, -1, "client", "once", m.Edit("add-edge", ("a", "b")))
    async with Client(lab.address, timeout=120) as client:
        for _ in range(2):
            await client._request(request, lambda answer: isinstance(answer, m.Changed))
        assert [event.kind for event in (await client.status()).events] == ["change"]


async def test_a_client_without_a_coordinator_gives_up(lab):
    async with Client(lab.address, timeout=0.2) as client:
        with pytest.raises(RunError, match="No answer from a coordinator"):
            await client.status()


@pytest.mark.parametrize("layout", [[], ["--agents", 2]], ids=["per follower", "packed"])
async def test_robots_and_a_watcher_end_with_the_final_weights(lab, layout):
    coordinator = lab.coordinator(*layout)

    async def watcher():
        return [committed async for committed in h2swarm.watch(lab.address)]

    async def robot(name):
        async with Follower(name, lab.address) as follower:
            return [links async for links in follower]

    async def listening():
        return "Waiting for" in coordinator.stderr

    watching = asyncio.create_task(watcher())
    await eventually(listening)
    *robots, seen = await asyncio.gather(*map(robot, NESTED.followers), watching)
    final = undisturbed_weights()
    assert list(map(list, seen[-1].weights)) == final
    for name, updates in zip(NESTED.followers, robots, strict=True):
        own = {a if b == name else b: w for a, b, w in final if name in (a, b)}
        assert (updates[-1].weights, updates[-1].converged) == (own, True)
        assert updates[-1].leader_weight == (name in NESTED.inputs)
        assert [links.round for links in updates] == sorted({links.round for links in updates})


@pytest.mark.parametrize(
    "edit",
    [
        m.Edit("add-edge", ("a", "d"), 2.0),
        m.Edit("remove-edge", ("d", "a")),
        m.Edit("add-follower", ("z", "a")),
        m.Edit("remove-follower", ("b",)),
        m.Edit("add-leader-link", ("a",)),
        m.Edit("add-leader-link", ("d",)),
        m.Edit("remove-leader-link", ("a",)),
    ],
    ids=str,
)
def test_a_passing_change_is_taken_back_whole(edit):
    def contents(topology):
        return (
            set(topology.followers),
            sorted(topology.edges),
            sorted(topology.leader_links, key=str),
        )

    before = Topology.of(NESTED)
    assert contents(before.edited(edit)) != contents(before)
    assert contents(before.edited(edit).undoing(edit, before)) == contents(before)


async def test_followers_that_come_and_go_leave_no_process():
    async def one_for_each_follower():
        return len(psutil.Process().children(recursive=True)) == before

    async with Swarm(Network([("a", "b")], inputs=["a", "b"]), follow=True) as swarm:
        await swarm.result()
        before = len(psutil.Process().children(recursive=True))
        for name, stays in (("x", False), ("y", True), ("x", False), ("x", True)):
            await swarm.add_follower(name, ["a"])
            if stays:
                assert (await swarm.result()).agents == 3
            await swarm.remove_follower(name)
        assert (await swarm.result()).agents == 2
        await eventually(one_for_each_follower)


async def test_a_robot_learns_that_no_one_leads_and_a_slow_watcher_sees_the_end(lab):
    coordinator = lab.coordinator("--agents", 1, "--follow")
    async with Follower("a", lab.address) as robot, Client(lab.address, timeout=120) as client:
        updates, watching = aiter(robot), h2swarm.watch(lab.address)
        await anext(watching)
        for name in NESTED.inputs:
            await client.remove_leader_link(name)
        while not (await anext(updates)).parked:
            pass
        assert (robot.links.leader_weight, robot.links.converged) == (0, False)
        await client.add_leader_link("a")
        async for links in updates:
            if links.converged:
                break
        assert (set(links.weights), links.leader_weight) == ({"d", "e"}, 1)
        coordinator.process.terminate()
        await asyncio.to_thread(coordinator.ends, 130)
        assert [committed.round async for committed in watching] == [links.round]


def test_following_a_finished_journal_hands_its_result_over(start, nested_file, tmp_path):
    run = "run", nested_file, "--agents", 1, "--state", tmp_path / "state"
    command(*run)
    following = start(*run, "--follow", "--out", tmp_path / "out.json")
    until(lambda: "Converged" in following.stdout)
    assert list(map(list, h2swarm.read(tmp_path / "out.json").edges)) == undisturbed_weights()
