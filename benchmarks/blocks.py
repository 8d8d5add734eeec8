"""A swarm of blocks beside `optimize`: a round on 2 agents, and a million followers."""

import asyncio
import time
from itertools import pairwise
from statistics import median

import h2swarm
from h2swarm import Network, generate
from h2swarm.core.circuit.optimize import run_rounds
from h2swarm.core.circuit.rules import OptimizerSettings

from .measure import duration, table


def as_a_swarm(network: Network, rounds: int | None) -> tuple[h2swarm.Result, list[float]]:
    """The result, and the seconds since the start at which each round was committed."""

    async def run() -> tuple[h2swarm.Result, list[float]]:
        began = time.perf_counter()
        async with h2swarm.Swarm(network, agents=2, rounds=rounds) as swarm:
            times = [time.perf_counter() - began async for _ in swarm]
            return await swarm.result(), times

    return asyncio.run(run())


def alone(network: Network, rounds: int | None) -> tuple[h2swarm.Result, list[float]]:
    began, times = time.perf_counter(), []
    result = run_rounds(
        network,
        OptimizerSettings(rounds=rounds),
        "sweep",
        on_round=lambda _: times.append(time.perf_counter() - began),
    )
    return result, times


def compare(kind: str, size: int, inputs: int, rounds: int | None) -> list[object]:
    network = generate(kind, size, inputs=inputs)
    (result, times), (expected, own) = as_a_swarm(network, rounds), alone(network, rounds)
    error = abs(result.network.weights - expected.network.weights).max()
    if result.method != "blocks" or error > 1e-9 or not (rounds or result.converged):
        raise RuntimeError(f"The swarm and `optimize` disagree, by {error:.1e}.")
    swarm, one = (times[-1] - times[0]) / result.rounds, median(b - a for a, b in pairwise(own))
    return [
        *(f"{kind}, {size:,} followers, {inputs:,} inputs", result.rounds, duration(times[0])),
        *(duration(swarm), duration(one), f"{swarm / one:.2f}×", f"{error:.0e}"),
    ]


if __name__ == "__main__":
    cases = [
        ("series-parallel", 100_000, 1_000, 200),
        ("series-parallel", 100_000, 2, 200),
        ("grid", 300**2, 100, 10),
        ("grid", 300**2, 2, 10),
        ("series-parallel", 1_000_000, 1_000, None),
    ]
    table(
        "A round on 2 agents (target: at most 3× that of `optimize`)",
        [
            "Network",
            "Rounds",
            "To round 0",
            "A round",
            "`optimize`'s",
            "Ratio",
            "Weights off by",
        ],
        (compare(*case) for case in cases),
    )
