"""The round time of a real swarm, for the benchmarks that compare it with something."""

import asyncio
import time
from typing import Any

from h2swarm import Committed, Network
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.launch.backends.processes import LocalHosts
from h2swarm.launch.embedding.swarm import LOOPBACK
from h2swarm.runtime.coordinator.states import State
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.transport.coordinator_service import CoordinatorService
from h2swarm.runtime.transport.security import Keys

WARM_UP = 8


def round_time(
    network: Network,
    rounds: int,
    *,
    encrypted: bool = True,
    state: str | None = None,
    **options: Any,
) -> tuple[float, float]:
    """Seconds a round after the first few, and messages a round once the agents are linked.

    Encryption is on, as in any local run.
    """

    async def measure() -> tuple[float, float]:
        service = CoordinatorService(
            network,
            OptimizerSettings(rounds=WARM_UP + rounds),
            SwarmOptions(launches=True, on_loss="restart", **options),
            bind=LOOPBACK,
            keys=Keys.throwaway() if encrypted else None,
            state=state,
            hosts=LocalHosts(),
        )
        times: list[float] = []
        service.observers.append(
            lambda news: times.append(time.perf_counter()) if isinstance(news, Committed) else None
        )
        async with service:
            while service.coordinator.state is not State.RUNNING and not service.ended.done():
                await asyncio.wait([service.ended], timeout=0.001)
            to_link = service.run_state.traffic.sent
            await service.wait()
        if service.run_state.epoch != 1:
            raise RuntimeError(f"The run was disturbed: {list(service.run_state.events)}")
        sent = service.run_state.traffic.sent - to_link
        return (times[-1] - times[WARM_UP]) / rounds, sent / len(times)

    return asyncio.run(measure())
