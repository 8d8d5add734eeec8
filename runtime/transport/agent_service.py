"""An agent on the network: its port for peers, its links to them and to the coordinator."""

from __future__ import annotations

import asyncio
import logging
import os
import secrets
import signal
import socket
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from typing_extensions import Self

from ...core.errors import InputError
from ...protocol.effects import Exit, Joined, Reconnect
from ...protocol.messages import COORDINATOR, Neighbourhood, Strike
from ..agent.machine import Agent, AgentEffect
from ..agent.states import State
from ..faults.endpoint import Endpoint, Frame
from ..state.names import check_names
from .addresses import Address
from .driver import Driver
from .handshake import check_secret
from .security import Keys, check_exposure
from .sockets import Channel, Sockets

log = logging.getLogger(__name__)

RETRY_FOR = 300.0
_NAME_CHECK_EVERY = 3.0
_ADDRESS_CHECK_EVERY = 1.0


def new_route() -> str:
    """Unguessable, since whoever knows a route can take it over. ZeroMQ reserves a leading 0."""
    return "a" + secrets.token_hex(12)[1:]


@dataclass(frozen=True, kw_only=True)
class AgentOptions:
    connect: str
    name: str | None = None
    advertise: str | None = None
    port: int = 0
    keys: Keys | None = None
    insecure: bool = False
    retry_for: float = RETRY_FOR
    quiet: bool = False
    """Leave it to the coordinator to say that it is out of reach."""
    gossips: bool = False
    """Be a gossiping follower instead, which obeys the observer at `connect`."""
    route: str = field(default_factory=new_route)

    def __post_init__(self) -> None:
        if self.name is not None:
            check_names(self.name)
        for text in filter(None, (self.connect, self.advertise)):
            if Address.parse(text).is_link_local_v6:
                raise InputError(
                    f"{text} is link-local, and agents cannot pass such addresses on to each "
                    "other. Use IPv4, or a global or unique local (fd…) IPv6 address."
                )
        if not Address.parse(self.connect).port:
            raise InputError("--connect needs the port that the coordinator printed, not 0.")
        if self.advertise is not None and Address.parse(self.advertise).is_wildcard:
            raise InputError("--advertise needs the address at which other hosts reach this one.")
        if not 0 <= self.port <= 65_535:
            raise InputError(f"--port must be at most 65535, not {self.port}.")
        if not self.retry_for > 0:
            raise InputError(f"--retry-for must be positive, not {self.retry_for}.")

    def sibling(self, name: str | None, offset: int) -> AgentOptions:
        """For another agent on this host, whose fixed ports are `offset` higher."""
        advertise = self.advertise
        if advertise and (public := Address.parse(advertise, 0)).port:
            advertise = str(replace(public, port=public.port + offset))
        port = self.port and self.port + offset
        return replace(self, name=name, port=port, advertise=advertise, route=new_route())


class AgentService:
    """Runs an agent while it is entered. `wait` returns when the run has ended."""

    def __init__(
        self,
        options: AgentOptions,
        on_weights: Callable[[Neighbourhood], None] | None = None,
        *,
        owns_process: bool = True,
    ) -> None:
        self._options, self._on_weights, self._owns_process = options, on_weights, owns_process
        self._inbox: Channel | None = None
        self._coordinator: Channel | None = None
        self._peers: dict[str, Channel] = {}
        self._looked_up: dict[str, Address] = {}
        """For the peers that advertise a host name."""
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._dials = 0
        self._dialled: Address | None = None
        self._own_host = ""
        """On the route to that address, and empty while there is no such route."""
        self._silent_until = 0.0

    async def __aenter__(self) -> Self:
        options, self._loop = self._options, asyncio.get_running_loop()
        self.agent = Agent(
            options.name,
            options.route,
            self._loop.time(),
            retry_for=options.retry_for,
            wants_weights=self._on_weights is not None,
        )
        self._sockets = Sockets(options.keys)
        self._driver = Driver[AgentEffect](self._carry_out)
        try:
            await self._dial()
        except BaseException:
            await self.__aexit__()
            raise
        self._driver.endpoint = Endpoint(self.agent)
        self._driver.wake()
        self._in_background("diagnosis", self._diagnose())
        self._in_background("own address", self._track_own_address())
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._driver.endpoint is not None and not self._driver.done.done():
            self.agent.leave()
            self._driver.turn()
        self._driver.finish()
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)
        in_touch = (
            self.agent.state is not State.JOINING and self.agent.silence(self._loop.time()) < 2
        )
        for channel in (self._coordinator, self._inbox, *self._peers.values()):
            if channel is not None:
                channel.close(flush=in_touch and channel is self._coordinator)
        self._sockets.close()

    @property
    def ended(self) -> asyncio.Future[None]:
        return self._driver.done

    async def wait(self) -> None:
        await asyncio.shield(self.ended)

    def _carry_out(self, effects: list[Frame | Strike | AgentEffect]) -> None:
        for effect in effects:
            if type(effect) is Frame:
                self._send(effect.to, effect.data)
                continue
            match effect:
                case Reconnect(to) if to == COORDINATOR:
                    self._in_background(COORDINATOR, self._redial())
                case Reconnect(to):
                    self._hang_up(to)
                case Neighbourhood() if self._on_weights:
                    self._on_weights(effect)
                case Strike() if self._owns_process:
                    suffer(effect)
                case Joined(name) if not self._options.quiet:
                    log.info("Joined as %r, at %s.", name, self.agent.address)
                case Exit(error):
                    self._driver.finish(error)

    def _send(self, to: str, frame: bytes) -> None:
        if to == COORDINATOR:
            if self._coordinator is not None:
                self._driver.send(self._coordinator, frame)
        elif channel := self._peers.get(to) or self._open(to):
            channel.send(frame)

    def _open(self, peer: str) -> Channel | None:
        """A link to a peer; None while its name is looked up, during which frames are lost."""
        self._hang_up(*self._peers.keys() - self.agent.peer_addresses)
        with suppress(InputError):  # a peer with no proper address is named as a silent one
            address = self._looked_up.get(peer) or Address.parse(peer)
            if address.is_numeric:
                self._peers[peer] = self._sockets.connect(address)
            else:
                self._in_background(peer, self._track_name(peer, address))
        return self._peers.get(peer)

    def _hang_up(self, *peers: str) -> None:
        """The next frame for each of them opens a new link."""
        for peer in peers:
            if channel := self._peers.pop(peer, None):
                channel.close()

    async def _track_name(self, peer: str, name: Address) -> None:
        """Silence is no cue to look a name up again: a peer that has moved can still be heard."""
        while peer in self.agent.peer_addresses:
            with suppress(OSError):
                addresses = await name.routable()
                if self._looked_up.get(peer) not in addresses:
                    self._looked_up[peer] = addresses[0]
                    self._hang_up(peer)
            await asyncio.sleep(_NAME_CHECK_EVERY)
        self._looked_up.pop(peer, None)
        self._hang_up(peer)

    async def _track_own_address(self) -> None:
        """A new address need bring no silence: ZeroMQ may reach the coordinator from it unasked."""
        while True:
            await asyncio.sleep(_ADDRESS_CHECK_EVERY)
            with suppress(OSError):
                if self._dialled and self._dialled.own_host() != self._own_host:
                    self._connect(self._dialled)

    async def _dial(self) -> None:
        """Look the coordinator up and connect afresh, each time to the next of its addresses."""
        connect = self._options.connect
        try:
            try:
                addresses = await Address.parse(connect).routable()
            except socket.gaierror:
                if self._dialled is None:
                    raise
                addresses = [self._dialled]  # perhaps only the name server is down
            self._connect(addresses[self._dials % len(addresses)])
            self._dials += 1
        except OSError as error:
            self._own_host = ""
            self._drop_coordinator()
            self._say(f"Cannot reach {connect}: {error.strerror}. Trying again.")

    def _connect(self, coordinator: Address) -> None:
        if (own_host := coordinator.own_host()) != self._own_host:
            self._listen(Address(own_host, self._options.port))
            self._hang_up(*self._peers)  # TCP would cling to the old address for many minutes
            self._own_host = own_host
        self._drop_coordinator()
        self._dialled = coordinator
        self._coordinator = self._sockets.connect(coordinator, self._options.route)
        self._driver.watch(self._coordinator)

    def _drop_coordinator(self) -> None:
        if self._coordinator is not None:
            self._coordinator.close()
            self._coordinator = None

    def _listen(self, own: Address) -> None:
        """Listen on the interface that leads to the coordinator, or on all if told of another."""
        options = self._options
        advertised = Address.parse(options.advertise, 0) if options.advertise else None
        if advertised and advertised.is_loopback:
            own = replace(own, host=advertised.host)
        elif advertised and not (advertised.host == "localhost" and own.is_loopback):
            # Others may know a name by either family of address, and "::" takes both.
            v6 = advertised.is_v6 if advertised.is_numeric else socket.has_dualstack_ipv6()
            own = replace(own, host="::" if v6 else "0.0.0.0")
        if self._inbox is not None:
            if self._inbox.address.host == own.host:
                return
            self._inbox.close()
        check_exposure(own, options.keys, options.insecure)
        self._inbox = self._sockets.listen(own)
        self._driver.watch(self._inbox)
        bound = self._inbox.address
        public = advertised or bound
        self.agent.address = str(replace(public, port=public.port or bound.port))

    async def _redial(self) -> None:
        await self._dial()
        await self._diagnose()

    async def _diagnose(self) -> None:
        await asyncio.sleep(1)
        if self._coordinator is not None and self.agent.silence(self._loop.time()) >= 1:
            await check_secret(self._sockets, self._coordinator.address)
            self._say(f"Waiting for the coordinator at {self._options.connect}.")

    def _say(self, text: str) -> None:
        """On the first attempt, and now and then after that."""
        if not self._options.quiet and self._loop.time() >= self._silent_until:
            self._silent_until = self._loop.time() + 30
            log.info("%s", text)

    def _in_background(self, purpose: str, work: Coroutine[Any, Any, None]) -> None:
        """One task at a time for each purpose. Its failure is the agent's."""
        if purpose in self._tasks:
            work.close()
            return

        def done(task: asyncio.Task[None]) -> None:
            del self._tasks[purpose]
            if not task.cancelled() and (error := task.exception()):
                self._driver.finish(error)

        self._tasks[purpose] = asyncio.create_task(work)
        self._tasks[purpose].add_done_callback(done)


def suffer(strike: Strike) -> None:
    if strike.kind == "kill":
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        os._exit(137)  # the first process of a container is immune to its own signals
    # The loop is blocked, which is the fault, so its handlers could not end the process.
    # Only the main thread has handlers, and Ray runs an agent on another.
    on_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    handlers = {number: signal.signal(number, signal.SIG_DFL) for number in numbers}
    while strike.duration is None:
        time.sleep(3600)
    time.sleep(strike.duration)
    for number, handler in handlers.items():
        signal.signal(number, handler)
