"""`GossipFollower`, over real sockets on loopback."""

import asyncio
import socket
from contextlib import AsyncExitStack

import pytest

from h2swarm import GossipFollower, InputError
from h2swarm.protocol import datagrams as d
from support.waiting import until

ANY_PORT = "udp://127.0.0.1:0"
ONE_BEHIND = pytest.approx(0.5 ** (1 / 3), rel=2e-3)
"""The best weight of an edge that carries the noise of one follower."""


@pytest.fixture
async def join():
    """Start a follower that lists all those before it."""
    async with AsyncExitStack() as stack:
        started = []

        async def join(name, address=ANY_PORT, **options):
            given = {"neighbours": [f.address for f in started], "slot": len(started), "pace": 0.01}
            follower = GossipFollower(name, address, **given | options)
            started.append(await stack.enter_async_context(follower))
            return follower

        yield join


async def links_where(follower, condition):
    async def first():
        return await anext(links async for links in follower if condition(links))

    return await asyncio.wait_for(first(), 60)


async def test_the_program_sets_its_position_its_neighbours_and_its_leader_link(join):
    a = await join("a", position=(0, 0), radius=1.5, leader_weight=1)
    b = await join("b", position=(1, 0), radius=1.5)
    c = await join("c", position=(2, 0, 0), radius=1.5)
    links = await links_where(c, lambda links: links.converged)
    assert (links.weights, links.leader_weight, links.parked) == ({"b": ONE_BEHIND}, 0, False)

    c.position = (-1, 0)
    links = await links_where(c, lambda links: links.converged and "a" in links.weights)
    assert (links.weights, links.lost) == ({"a": ONE_BEHIND}, ("b",))

    a.allowed = ["b"]
    parked = await links_where(c, lambda links: links.parked)
    later = await links_where(c, lambda links: links.round > parked.round)
    assert (later.weights, later.confirmed) == ({}, parked.confirmed)

    a.leader_weight, b.leader_weight = 0, 2
    await links_where(b, lambda links: links.leader_weight == 2)
    b.leader_weight = 0
    links = await links_where(a, lambda links: links.parked)
    assert links.weights == {"b": pytest.approx(ONE_BEHIND.expected, rel=0.5)}


async def test_without_the_secret_nothing_is_read_or_believed(join, caplog):
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        listed = [f"udp://127.0.0.1:{ours.getsockname()[1]}"]
        a = await join("albatross", leader_weight=1, secret="right", neighbours=listed)
        b = await join("b", secret="right")
        stranger = await join("c", secret="wrong")
        await links_where(b, lambda links: links.converged)
        overheard = ours.recv(2_000)
        assert b"albatross" not in overheard
        assert a.rejected > 10
        assert (stranger.links.weights, [*a.links.weights]) == ({}, ["b"])
        assert f"Datagrams from {stranger.address} are damaged, or lack" in caplog.text

        alone = await join("d", secret="right", neighbours=[])
        unsealed = d.encode(d.Goodbye("b", 0, 0, None))
        for data in (b"", overheard[:-1], overheard + b"!", unsealed, bytes(9_000)):
            ours.sendto(data, ("127.0.0.1", int(alone.address.rpartition(":")[2])))
        await links_where(alone, lambda _: alone.rejected == 5)


async def test_a_neighbour_may_be_listed_by_host_name(join):
    a = await join("a", leader_weight=1)
    b = await join("b", neighbours=a.address.replace("127.0.0.1", "localhost"))
    assert (await links_where(b, lambda links: links.converged)).weights == {"a": ONE_BEHIND}


def test_it_runs_on_a_thread_and_says_goodbye():
    with GossipFollower("a", ANY_PORT, leader_weight=1, period=0.5, pace=0.1) as a:
        with GossipFollower("b", ANY_PORT, neighbours=[a.address], period=0.5, pace=0.1) as b:
            assert until(lambda: b.links and not b.links.parked and b.links.weights) == {"a": 0.5}
        left = a.links.round
        assert until(lambda: a.links.lost and a.links.round) < left + 10


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"name": "é" * 17}, "too long for gossip"),
        ({"address": "tcp://127.0.0.1:7410"}, "not an address for gossip"),
        ({"address": "udp://0.0.0.0:0"}, "without a secret"),
        ({"neighbours": ["udp://127.0.0.1:0"]}, "needs a real host and port"),
        ({"neighbours": ["udp://[::1]:7410"]}, "cannot reach"),
        ({"interface": "lo"}, "Broadcasts arrive only"),
        ({"position": (1,)}, "2 or 3 finite numbers"),
        ({"radius": float("nan")}, "--radius must be"),
        ({"leader_weight": "1"}, "needs a number as `leader_weight`"),
        ({"leader_weight": -1}, "--leader-weight must be"),
        ({"leader_weight": 3, "period": 0.5}, "too long for 'a'"),
        ({"slots": 129}, "--slots must be"),
        ({"slots": 4, "slot": 4}, "from 0 to 3"),
        ({"pace": 0}, "--pace must be"),
    ],
)
async def test_bad_options_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        await GossipFollower(**{"name": "a", "address": ANY_PORT} | options).__aenter__()


async def test_a_port_in_use_is_named(join):
    with pytest.raises(InputError, match="Stop what holds that port"):
        await join("b", (await join("a")).address)
