"""A swarm's round: beside the floor, by method, by shape, and packed beside one process."""

import asyncio
import time
from collections.abc import Iterator

import h2swarm
from h2swarm import generate
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.plan.placement import make_shares, step_roles
from h2swarm.runtime.plan.round import make_plan

from .floor import floor_time
from .measure import best_time, duration, table
from .rounds import round_time

REPEATS = 3


def beside_the_floor() -> Iterator[list[object]]:
    for size in (16, 64, 200):
        network = generate("series-parallel", size, inputs=3)
        for method in ("sweep", "tree"):
            rounds = (12_000 if method == "sweep" else 4_000) // size
            pairs = [
                (round_time(network, rounds, method=method), floor_time(network, method, rounds))
                for _ in range(REPEATS)
            ]
            (swarm, messages), (floor, frames) = (
                sorted(side)[REPEATS // 2] for side in zip(*pairs, strict=True)
            )
            counts = f"{messages:,.0f} / {frames:,.0f}"
            yield [size, method, counts, duration(swarm), duration(floor), f"{swarm / floor:.2f}×"]


def by_method() -> Iterator[list[object]]:
    network = generate("series-parallel", 128, inputs=32)
    tree, sweep = (round_time(network, n, method=m)[0] for m, n in (("tree", 16), ("sweep", 100)))
    yield [duration(tree), duration(sweep), f"{tree / sweep:.1f}×"]


def by_shape() -> Iterator[list[object]]:
    shapes = [("series-parallel", 128, inputs) for inputs in (2, 8, 32)]
    shapes += [(kind, n, 2) for kind in ("path", "ladder", "series-parallel") for n in (64, 4_096)]
    for kind, size, inputs in shapes:
        network, row = generate(kind, size, inputs=inputs), [kind, f"{size:,}", inputs]
        for method in ("sweep", "tree"):
            plan = make_plan(network, method)
            roles = step_roles(plan, network, SwarmOptions())
            shares = make_shares(plan, roles, dict.fromkeys(roles, ""), network.weights.tolist())
            sent = sum(len(peer.exports) for share in shares.values() for peer in share.peers)
            row += [f"{sent:,}", f"{plan.height:,}"]
        yield row


def packed() -> Iterator[list[object]]:
    network = generate("series-parallel", 10_000, inputs=100)

    async def run() -> tuple[h2swarm.Result, float]:
        async with h2swarm.Swarm(network, agents=2, rule="monotone") as swarm:
            times = [time.perf_counter() async for _ in swarm]
            return await swarm.result(), (times[-1] - times[0]) / (len(times) - 1)

    result, swarm = asyncio.run(run())
    alone = h2swarm.optimize(network, rule="monotone")
    if not result.converged or abs(result.objective / alone.objective - 1) > 1e-9:
        raise RuntimeError("The swarm and `optimize` disagree.")
    one = best_time(lambda: h2swarm.optimize(network, rule="monotone")) / (alone.rounds + 1)
    yield [result.rounds, duration(swarm), duration(one), f"{swarm / one:.0f}×"]


if __name__ == "__main__":
    table(
        f"A round beside the floor (series-parallel, 3 inputs; medians of {REPEATS})",
        ["processes", "method", "messages a round: swarm / floor", "swarm", "floor", "ratio"],
        beside_the_floor(),
    )
    table("128 followers, 32 inputs", ["tree", "sweep", "tree / sweep"], by_method())
    table(
        "Signals between agents in a round, and the height that a pass climbs",
        ["network", "followers", "inputs", "sweep: signals", "height", "tree: signals", "height"],
        by_shape(),
    )
    table(
        "10,000 followers and 100 inputs on 2 processes, to convergence",
        ["rounds", "a swarm's round", "`optimize`'s", "ratio"],
        packed(),
    )
