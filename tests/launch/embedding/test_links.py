"""A robot's `Links` never describe a network that is gone."""

import asyncio
import json
from contextlib import AsyncExitStack

import pytest

from h2swarm import Client, Follower
from support.swarms import Lab
from support.waiting import LIMIT, eventually

LINE = {"edges": [["a", "b"], ["b", "c"], ["c", "d"]], "inputs": ["a"], "noise": "all"}
STAYS_UP = "--follow", "--rule", "monotone", "--heartbeat-timeout", 2


@pytest.fixture
def lab(start, tmp_path):
    (tmp_path / "line.json").write_text(json.dumps(LINE))
    return Lab(start, tmp_path / "line.json")


@pytest.fixture
async def robots(lab):
    async with AsyncExitStack() as stack:
        yield [await stack.enter_async_context(Follower(name, lab.address)) for name in "acd"]


async def links_when(follower, condition):
    async def check():
        return follower.links and condition(follower.links)

    await eventually(check)
    return follower.links


@pytest.mark.parametrize("on_loss", ["reassign", "remove", "wait"])
async def test_a_dead_robot_is_lost_and_those_behind_it_are_parked(lab, robots, on_loss):
    lab.coordinator(*STAYS_UP, "--on-loss", on_loss)
    (a, c, d), b = robots, lab.agent("--name", "b")
    before = await links_when(c, lambda links: links.converged)
    assert (before.lost, before.parked) == ((), False)
    b.kill()

    links = await links_when(
        a, lambda links: links.lost and links.converged == (on_loss == "remove")
    )
    assert (links.lost, links.weights, links.parked, links.leader_weight) == (("b",), {}, False, 1)
    links = await links_when(c, lambda links: links.lost)
    assert (links.weights, links.parked) == ({"d": before.weights["d"]}, True)
    assert (await links_when(d, lambda links: links.parked)).weights == {"c": before.weights["d"]}

    lab.agent("--name", "b")
    links = await links_when(c, lambda links: links.converged and not links.parked)
    assert (links.lost, links.weights) == ((), pytest.approx(before.weights, rel=1e-3))


async def test_a_parked_follower_keeps_its_weights_and_they_age_without_a_coordinator(lab, robots):
    coordinator, (_, c, d) = lab.coordinator(*STAYS_UP), robots
    lab.agent("--name", "b")
    before = await links_when(d, lambda links: links.converged)
    await links_when(d, lambda links: links.confirmed > before.confirmed + 1)  # at rest, not old
    async with Client(lab.address, timeout=LIMIT) as client:
        await client.remove_edge("b", "c")
    links = await links_when(c, lambda links: links.parked)
    assert (links.weights, links.lost) == ({"d": before.weights["c"]}, ())

    await asyncio.to_thread(coordinator.kill)
    assert (await links_when(c, lambda links: links.age > 3)).weights == links.weights


@pytest.mark.parametrize(("on_loss", "followers"), [("reassign", 4), ("remove", 3)])
def test_the_swarm_starts_without_a_robot_that_never_boots(lab, on_loss, followers):
    agents = lab.agents("abc")
    agents.says(r"(?s)(Waiting for the coordinator.*){3}")
    coordinator = lab.coordinator("--join-timeout", 3, "--on-loss", on_loss, "--rule", "monotone")
    result = coordinator.ends().json()
    assert "Agent 'd' did not join." in coordinator.stderr
    assert (result["converged"], result["agents"], result["followers"]) == (True, 3, followers)
