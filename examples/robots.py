"""Five robots find their optimal weights together, then hold formation in the wind with them.

Each robot is a process. It runs its agent with `h2swarm.Follower`, and so learns its neighbours
and their weights. Then it runs noisy consensus, trading states with those neighbours on loopback:

    dx = (Σ w_j (x_j - x) - w_leader x) dt + dW        with the leaders at 0

The steady variance, summed over the robots, should be the H2² that the swarm predicted.

    python examples/robots.py [--gossip] [SEED]

With `--gossip` there is no coordinator: each robot runs a `h2swarm.GossipFollower`.
"""

import asyncio
import json
import multiprocessing
import os
import secrets
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import numpy as np

import h2swarm

ROBOTS = "abcde"
EDGES = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "e"], ["b", "d"]]
NETWORK = {"edges": EDGES, "inputs": ["a", "e"], "noise": "all"}

DT = 0.25
"""Euler's method is stable while this is below 1 / (any robot's total weight)."""
SETTLING_STEPS, MEASURED_STEPS = 200, 800
RUNS = 500
"""Each state is a vector of so many independent runs, whose scatter gives the error."""


async def coordinated_robot(name, radios, seed, coordinator):
    async with h2swarm.Follower(name, coordinator, retry_for=60) as follower:
        async for links in follower:  # a real controller would take up each of these at once
            last = links
    return last, await fly(name, last, radios, seed)


async def gossiping_robot(name, radios, seed, roll_call):
    def address(robot):  # the UDP port with the number of its radio's TCP port
        return f"udp://127.0.0.1:{radios[robot].getsockname()[1]}"

    neighbours = [b if a == name else a for a, b in EDGES if name in (a, b)]
    async with h2swarm.GossipFollower(
        name,
        address(name),
        neighbours=[address(neighbour) for neighbour in neighbours],
        leader_weight=1 if name in NETWORK["inputs"] else 0,
        slot=ROBOTS.index(name),
    ) as follower:
        # A swarm that lacks a robot comes to rest too, so wait for all before measuring.
        await asyncio.to_thread(roll_call.wait)
        await asyncio.sleep(1)
        async for links in follower:
            if links.converged and not links.parked and len(links.weights) == len(neighbours):
                break
        return links, await fly(name, links, radios, seed)


async def fly(name, links, radios, seed):
    """This robot's mean squared deviation in each run."""
    if links.lost:  # they are not in `weights`, so the loop below does not wait for them
        print(f"{name} flies without {', '.join(links.lost)}", file=sys.stderr)
    if links.parked:
        print(f"{name} has no path to a leader, and will drift", file=sys.stderr)
    weights, leader_weight = links.weights, links.leader_weight
    streams = await tune_in(name, weights, radios)
    wind = np.random.default_rng([seed, ROBOTS.index(name)])
    x, squares = np.zeros(RUNS), np.zeros(RUNS)
    for step in range(SETTLING_STEPS + MEASURED_STEPS):
        for _, writer in streams.values():
            writer.write(x.tobytes())
        pull = -leader_weight * x
        for neighbour, weight in weights.items():
            reader, _ = streams[neighbour]
            pull += weight * (np.frombuffer(await reader.readexactly(x.nbytes)) - x)
        move = pull * DT + wind.normal(0, DT**0.5, RUNS)
        # At Euler's steps, a mode of rate λ has 1 / (1 - λ DT / 2) times its true variance.
        # Halfway between two steps that factor cancels exactly, so measure there.
        if step >= SETTLING_STEPS:
            squares += (x + move / 2) ** 2
        x = x + move
    for _, writer in streams.values():
        writer.close()
        await writer.wait_closed()
    return squares / MEASURED_STEPS


async def tune_in(name, neighbours, radios):
    """A (reader, writer) pair for each neighbour. Of any two, the first by name calls."""
    streams = {}
    for callee in (neighbour for neighbour in neighbours if name < neighbour):
        _, writer = streams[callee] = await asyncio.open_connection(*radios[callee].getsockname())
        writer.write(f"{name}\n".encode())
    while len(streams) < len(neighbours):
        connection, _ = await asyncio.to_thread(radios[name].accept)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        reader, writer = await asyncio.open_connection(sock=connection)
        streams[(await reader.readline()).decode().strip()] = reader, writer
    return streams


def run_robot(robot, *arguments):
    with closing(asyncio.SelectorEventLoop()) as loop:  # Windows needs this kind of loop
        return loop.run_until_complete(robot(*arguments))


def with_coordinator(start):
    """The predicted H2², and what each robot measured."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        coordinator = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    robots = start(coordinated_robot, coordinator)
    command = f"-m h2swarm coordinator - --bind {coordinator} --rule monotone --json"
    output = subprocess.check_output(
        [sys.executable, *command.split()], input=json.dumps(NETWORK), text=True
    )
    return json.loads(output)["h2_squared"], [robot.result()[1] for robot in robots]


def by_gossip(start):
    """No robot knows H2², so it is computed here, from the weights that they flew with."""
    with multiprocessing.Manager() as shared:
        robots = start(gossiping_robot, shared.Barrier(len(ROBOTS)))
        links, variances = zip(*(robot.result() for robot in robots), strict=True)
    edges = [(a, b, links[ROBOTS.index(a)].weights[b]) for a, b in EDGES]
    network = h2swarm.Network(edges, inputs=NETWORK["inputs"], noise="all")
    return h2swarm.h2_norm(network) ** 2, variances


def main(swarm, seed=0):
    os.environ["H2SWARM_SECRET"] = secrets.token_hex(32)  # which every process below inherits
    radios = {name: socket.create_server(("127.0.0.1", 0)) for name in ROBOTS}
    with ProcessPoolExecutor(len(ROBOTS)) as processes:

        def start(robot, common):
            return [processes.submit(run_robot, robot, n, radios, seed, common) for n in ROBOTS]

        predicted, by_robot = swarm(start)

    variances = sum(by_robot)
    error = variances.std(ddof=1) / RUNS**0.5
    print(f"predicted H2²      {predicted:.4f}")
    print(f"measured variance  {variances.mean():.4f} ± {3 * error:.4f} (three standard errors)")


if __name__ == "__main__":
    seeds = [int(word) for word in sys.argv[1:] if word != "--gossip"]
    main(by_gossip if "--gossip" in sys.argv else with_coordinator, *seeds)
