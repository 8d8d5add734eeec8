"""The coordinator on the network: its port, its journal, and any agents that it launches."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import Callable
from contextlib import AsyncExitStack, closing, suppress
from os import PathLike
from typing import Protocol

from typing_extensions import Self

from ...core.circuit.result import Event
from ...core.circuit.rules import OptimizerSettings
from ...core.errors import H2SwarmError, InputError, RunError
from ...core.network.model import Network
from ...protocol.effects import Crash, Exit, Kill, Launch
from ...protocol.messages import Strike
from ..coordinator.inspection import Inspection
from ..coordinator.supervisor import Supervisor, SupervisorEffect
from ..faults.endpoint import Endpoint, Frame
from ..faults.injector import Injector, InjectorEffect
from ..gossip.observer import supervisor_for
from ..options import SwarmOptions
from ..state.journal import Journal
from ..state.run_state import Committed, RunState
from .addresses import Address
from .driver import Driver
from .security import Keys, check_exposure
from .sockets import Sockets, allow_descriptors

News = Committed | Event | Inspection


class Hosts(Protocol):
    """Somewhere to run agents' processes. It reports to `agent_exited` and `agent_failed`."""

    async def open(self, service: CoordinatorService) -> None: ...

    def launch(self, name: str) -> None:
        """Start this agent, unless it is running. Must not block."""

    def kill(self, name: str) -> None:
        """End this agent's process, if it has one. Must not block."""

    async def close(self) -> None:
        """Leave no process behind."""


class CoordinatorService:
    """Runs a coordinator while it is entered. `wait` returns when the run has ended."""

    coordinator: Supervisor
    """After an injected crash this is another object, with another run state."""

    def __init__(
        self,
        network: Network,
        settings: OptimizerSettings,
        options: SwarmOptions,
        *,
        bind: Address,
        keys: Keys | None,
        insecure: bool = False,
        state: str | PathLike[str] | None = None,
        hosts: Hosts | None = None,
    ) -> None:
        options.check_journal(state)
        self.address, self.keys, self.options = bind, keys, options
        self.observers: list[Callable[[News], None]] = []
        """Told of each commit and event once it is in the journal. They must not block."""
        self._fresh = RunState.new(secrets.token_hex(4), network, settings)
        self._insecure, self._state, self._hosts = insecure, state, hosts
        self._journal: Journal | None = None

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        self._driver = Driver[SupervisorEffect | InjectorEffect](self._carry_out)
        async with AsyncExitStack() as stack:
            run_state = self._fresh
            self.coordinator = supervisor_for(run_state, self.options, self._loop.time())
            allow_descriptors(3 * len(self.coordinator.roles) + 64)
            sockets = stack.enter_context(closing(Sockets(self.keys)))
            self._channel = sockets.listen(await self._numeric_address())
            stack.callback(self._channel.close, flush=True)
            self.address = self._channel.address
            if self._state is not None:  # last, so that a run that cannot start leaves none
                self._journal = stack.enter_context(closing(Journal(self._state)))
                run_state = self._journal.resume(run_state)
            if self._hosts is not None:
                stack.push_async_callback(self._hosts.close)
                await self._hosts.open(self)
            if run_state is not self._fresh:
                self.coordinator = supervisor_for(run_state, self.options, self._loop.time())
            self._drive()
            self._driver.watch(self._channel)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        # With a journal the run is only interrupted, and the agents should wait for its resumption.
        if self._journal is None and self._hosts is None and not self._driver.done.done():
            stopped = RunError("The coordinator was stopped before the run had finished.")
            self.coordinator.end(None if self.coordinator.idle else stopped)
            self._driver.turn()
        self._driver.finish()
        await self._stack.aclose()

    @property
    def ended(self) -> asyncio.Future[None]:
        return self._driver.done

    async def wait(self) -> None:
        await asyncio.shield(self.ended)

    @property
    def run_state(self) -> RunState:
        return self.coordinator.run_state

    @property
    def crashed(self) -> bool:
        """Whether an injected crash is in force, during which the coordinator does nothing."""
        return self._driver.endpoint is None

    def flush(self) -> None:
        """Journal and send what a call on `coordinator` has brought about."""
        self._driver.turn()

    def agent_exited(self, route: str) -> None:
        if not (self.crashed or route in self.schedule.unseen_deaths):
            self.coordinator.exited(route, self._loop.time())
            self._driver.wake()

    def agent_failed(self, name: str, error: RunError) -> None:
        """It gave up by itself, and would again. That ends the run, unless its role has gone."""
        if not self.coordinator.ended and name in self.coordinator.roles:
            self._driver.finish(error)

    def _drive(self) -> None:
        injector = Injector(self.coordinator, self.options.faults)
        self.schedule, self._driver.endpoint = injector.schedule, Endpoint(injector)

    async def _numeric_address(self) -> Address:
        try:
            address, *_ = await self.address.resolve()
        except OSError as error:
            raise InputError(f"Cannot listen on {self.address}: {error.strerror}.") from None
        check_exposure(address, self.keys, self._insecure)
        return address

    def _carry_out(self, effects: list[Frame | Strike | SupervisorEffect | InjectorEffect]) -> None:
        news: list[News] = [*self._save()]
        for effect in effects:
            if type(effect) is Frame:
                self._driver.send(self._channel, effect.data, effect.to)
                continue
            match effect:
                case Launch(name) if self._hosts:
                    self._hosts.launch(name)
                case Kill(name) if self._hosts:
                    self._hosts.kill(name)
                case Inspection():
                    news.append(effect)
                case Crash(duration) if not self.crashed:
                    self._driver.endpoint = None
                    self._loop.call_later(duration, self._recover, duration)
                case Exit(error) if not self.crashed:
                    self._driver.finish(error)
        for item in news:
            for observer in self.observers:
                observer(item)

    def _save(self) -> list[Committed | Event]:
        news = self.run_state.take_news()
        if news and self._journal is not None:
            try:
                self._journal.save(self.run_state, news)
            except RunError:
                with suppress(H2SwarmError):  # what was not saved was never committed
                    self.coordinator.run_state = self._journal.load()
                raise
        return news

    def _recover(self, downtime: float) -> None:
        if self._driver.done.done():
            return
        try:
            run_state = self._journal.load() if self._journal else self.run_state
            self.coordinator = supervisor_for(run_state, self.options, self._loop.time(), downtime)
        except H2SwarmError as error:
            self._driver.finish(error)
            return
        self._drive()
        self._driver.wake()
