"""A whole swarm from one Python object: a coordinator in your loop, and its agents' processes."""

import asyncio
from collections.abc import AsyncIterator
from os import PathLike

from typing_extensions import Self

from ...core.arguments import gather
from ...core.circuit.result import Result
from ...core.circuit.rules import OptimizerSettings, Rule
from ...core.errors import InputError, RunError
from ...core.network.model import Network
from ...protocol import messages as m
from ...runtime.faults.model import FaultPlan
from ...runtime.faults.reading import read_plan
from ...runtime.gossip.world import gossip_settings
from ...runtime.options import Method, OnLoss, Placement, SwarmOptions
from ...runtime.plan.placement import fit_options
from ...runtime.state.run_state import Committed
from ...runtime.transport.addresses import Address
from ...runtime.transport.coordinator_service import CoordinatorService, News
from ...runtime.transport.security import Keys
from ..backends.processes import LocalHosts
from .controls import Controls
from .feed import Feed

LOOPBACK = Address("127.0.0.1", 0)


def local_service(
    network: Network,
    settings: OptimizerSettings,
    options: SwarmOptions,
    state: str | PathLike[str] | None = None,
) -> CoordinatorService:
    """A coordinator on loopback that launches its agents here, with a secret that no one has."""
    return CoordinatorService(
        network,
        settings,
        options,
        bind=LOOPBACK,
        keys=Keys.throwaway(),
        state=state,
        hosts=LocalHosts(),
    )


class Swarm(Controls):
    """Optimise a network with real processes on this machine, as `h2swarm run` does.

    The arguments are that command's options. Iterating yields each committed round in order (a
    reader more than 1,024 rounds behind skips some). It ends with the run, or with `follow` when
    you leave, and raises `RunError` if the run stalls. No process outlives the `async with`.

        async with h2swarm.Swarm(network, rule="monotone") as swarm:
            async for committed in swarm:
                print(committed.round, committed.h2_squared)
            result = await swarm.result()
    """

    def __init__(
        self,
        network: Network,
        *,
        method: Method = SwarmOptions.method,
        rule: Rule = OptimizerSettings.rule,
        penalty: float = OptimizerSettings.penalty,
        min_weight: float = OptimizerSettings.min_weight,
        max_weight: float | None = OptimizerSettings.max_weight,
        tol: float = OptimizerSettings.tol,
        max_rounds: int = OptimizerSettings.max_rounds,
        rounds: int | None = OptimizerSettings.rounds,
        period: float | None = OptimizerSettings.period,
        placement: Placement = SwarmOptions.placement,
        agents: int | None = SwarmOptions.agents,
        on_loss: OnLoss = "restart",
        heartbeat_timeout: float = SwarmOptions.heartbeat_timeout,
        stall_timeout: float = SwarmOptions.stall_timeout,
        follow: bool = SwarmOptions.follow,
        pace: float = SwarmOptions.pace,
        faults: str | PathLike[str] | None = None,
        state: str | PathLike[str] | None = None,
    ) -> None:
        settings = gather(OptimizerSettings, locals())
        options = gather(SwarmOptions, locals(), faults=FaultPlan(), launches=True)
        options = fit_options(network, options, None if faults is None else read_plan(faults))
        if method == "gossip":
            settings = gossip_settings(network, settings, own_tol=tol != OptimizerSettings.tol)
        self._service = local_service(network, settings, options, state)
        self._service.observers.append(self._observe)
        self._feed = Feed[Committed](size=1_024)

    async def __aenter__(self) -> Self:
        await self._service.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._service.__aexit__()

    def __aiter__(self) -> AsyncIterator[Committed]:
        return self._feed.until(self._service.ended)

    async def result(self) -> Result:
        """Wait for the stopping rule to be met, on the network as it is by then."""
        service = self._service
        while not (service.ended.done() or (service.options.follow and service.coordinator.idle)):
            await asyncio.wait([service.ended], timeout=0.01)
        if service.ended.done():
            service.ended.result()
        if not service.run_state.finished or (result := service.run_state.result()) is None:
            raise RunError(
                "There is no result: the swarm was left before it had finished, or no noisy "
                "follower has a path to a leader."
            )
        return result

    async def _ask_status(self) -> m.Status:
        return self._service.coordinator.status(m.Query("", 0, -1, "client"))

    async def _edit(self, edit: m.Edit) -> int:
        service = self._service
        while service.crashed and not service.ended.done():
            await asyncio.wait([service.ended], timeout=0.01)
        if service.ended.done():
            raise InputError("The run has ended. Start it with follow=True to change it later.")
        service.coordinator.change(edit)
        origin = service.run_state.origin
        service.flush()
        return origin

    def _observe(self, news: News) -> None:
        if isinstance(news, Committed):
            self._feed.put(news)
