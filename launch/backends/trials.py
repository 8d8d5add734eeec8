"""Where the trials of an experiment run. Each function yields outcomes as they come."""

import asyncio
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor
from itertools import islice
from typing import TypeAlias

from ...core.errors import RunError
from ...runtime.simulation.quality import Recorder
from ...runtime.simulation.trial import Outcome, Trial
from ...runtime.transport.addresses import Address
from ...runtime.transport.coordinator_service import CoordinatorService
from ...runtime.transport.security import Keys
from .processes import LocalHosts

Outcomes: TypeAlias = Generator[Outcome, None, None]

_QUEUED_FOR_A_CORE = 4


def simulate_here(trials: Sequence[Trial], jobs: int) -> Outcomes:
    """So many at a time, or with 0 one for each core."""
    if jobs == 1 or len(trials) < 2:
        yield from (trial.simulate() for trial in trials)
        return
    import joblib  # unlike multiprocessing, it does not load the user's main module again

    workers = min(jobs or joblib.cpu_count(), len(trials))
    # Runs differ widely in length, so a batch of the last ones would leave the other cores idle.
    parallel = joblib.Parallel(
        workers, return_as="generator_unordered", max_nbytes=None, batch_size=1
    )
    try:
        yield from parallel(joblib.delayed(Trial.simulate)(trial) for trial in trials)
    except BrokenExecutor:
        raise RunError("A worker died, perhaps for lack of memory. Try fewer --jobs.") from None


def simulate_on_ray(trials: Sequence[Trial], address: str | None) -> Outcomes:
    """One for each core of the cluster. Ray runs those of a lost node again."""
    from .ray_hosts import connect

    ray = connect(address)
    try:
        simulate = ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(_simulate)
        waiting = iter(trials)
        cores = max(1, int(ray.cluster_resources().get("CPU", 0)))
        running = [simulate.remote(trial) for trial in islice(waiting, cores * _QUEUED_FOR_A_CORE)]
        while running:
            (done,), running = ray.wait(running)
            running += [simulate.remote(trial) for trial in islice(waiting, 1)]
            yield ray.get(done)
    except ray.exceptions.RayError as error:
        raise RunError(
            f"A run failed on its Ray node: {str(error).strip().splitlines()[-1]}\n"
            "Every node needs this release of h2swarm, in the environment that runs Ray."
        ) from None
    finally:
        ray.shutdown()


def _simulate(trial: Trial) -> Outcome:
    return trial.simulate()


async def run_on_processes(trial: Trial) -> Outcome:
    """On loopback. The run is checked afterwards, so that checking takes none of its time."""
    service = CoordinatorService(
        *(trial.network, trial.settings, trial.options),
        bind=Address("127.0.0.1", 0),
        keys=Keys.throwaway(),
        hosts=LocalHosts(),
    )
    checker, recorder, error = trial.checker(), Recorder(trial.network, trial.settings), None
    news: list[object] = []
    service.observers += [news.append, lambda _: recorder.note(service.run_state)]
    async with service:
        try:
            if trial.duration is not None:
                await _end_after(service, trial.duration)
            await service.wait()
        except RunError as failure:
            error = failure
    for item in news:
        checker(item)
    ran = service.coordinator, service.schedule, error
    return trial.outcome("processes", checker, recorder, *ran)


async def _end_after(service: CoordinatorService, duration: float) -> None:
    while not service.ended.done() and (service.crashed or service.run_state.time < duration):
        await asyncio.wait([service.ended], timeout=0.01)
    if not service.ended.done():
        service.coordinator.end(None)
        service.flush()
