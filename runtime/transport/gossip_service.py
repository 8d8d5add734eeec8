"""A gossiping follower on the network: its UDP port, and its link to an observer if it has one."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import Callable
from contextlib import AsyncExitStack, closing, suppress
from dataclasses import dataclass, field, replace

from typing_extensions import Self

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import InputError, logger
from ...protocol.datagrams import MAX_SLOTS
from ...protocol.effects import Exit, Reconnect
from ...protocol.messages import COORDINATOR, Strike
from ..faults.endpoint import Frame
from ..gossip.endpoint import GossipEndpoint
from ..gossip.machine import Exchanged, Gossiper, Note
from ..gossip.place import PACE, Place, check_name
from ..gossip.reporter import Reporter
from .addresses import Address
from .agent_service import AgentOptions, new_route, suffer
from .datagrams import GOSSIP_PORT, Port, broadcast_host, parse_udp, udp
from .security import Keys, check_exposure
from .sockets import Channel, Sockets

log = logger(__name__)

EVERYWHERE = f"udp://0.0.0.0:{GOSSIP_PORT}"

_LOOK_UP_EVERY = 2.0
_LONGEST_SLEEP, _BUSY_SLEEP = 0.1, 0.002
_BUSY = 64
"""After so many datagrams at once, the port's buffer might overflow before the next exchange."""


@dataclass(frozen=True, kw_only=True)
class GossipOptions:
    name: str
    bind: str | None = EVERYWHERE
    """If None, a free port on the route to the observer."""
    neighbours: tuple[str, ...] = ()
    interface: str | None = None
    place: Place = field(default_factory=Place)
    settings: OptimizerSettings = field(default_factory=OptimizerSettings)
    slots: int = MAX_SLOTS
    pace: float = PACE
    keys: Keys | None = None
    insecure: bool = False
    observer: str | None = None
    obeys: bool = False
    quiet: bool = False
    route: str = field(default_factory=new_route)

    def __post_init__(self) -> None:
        check_name(self.name)
        self.settings.check_period(self.name, self.place.leader_weight, 1)
        for neighbour in map(parse_udp, self.neighbours):
            if neighbour.is_wildcard or not neighbour.port:
                raise InputError(f"The neighbour {udp(neighbour)} needs a real host and port.")
        bind = parse_udp(self.bind or EVERYWHERE)
        if self.interface is not None and not (bind.is_wildcard and bind.port):
            raise InputError(
                "Broadcasts arrive only at a port that is the same for all, and is bound to every "
                f"address. With --interface, bind to {EVERYWHERE} or another port of that host."
            )
        if self.observer is not None:
            Address.parse(self.observer)
        elif self.obeys:
            raise InputError("--obey needs the address of an --observer.")

    @classmethod
    def launched(cls, agent: AgentOptions) -> GossipOptions:
        """For the follower that a launcher starts in an agent's place."""
        return cls(
            name=agent.name or "",
            bind=None,
            keys=agent.keys,
            observer=agent.connect,
            obeys=True,
            quiet=True,
            route=agent.route,
        )


class GossipService:
    """Runs a follower while it is entered. It wakes for an exchange, not for each datagram."""

    def __init__(
        self, options: GossipOptions, on_exchange: Callable[[Exchanged], None] = lambda _: None
    ) -> None:
        self.place = options.place
        """May be replaced at any time, from any thread."""
        self._options, self._on_exchange = options, on_exchange
        self._found: tuple[tuple[str, ...], str | None] = (), None
        """The numeric addresses of the listed neighbours, and that for broadcasts."""
        self._applied: object = None
        self._observer: Channel | None = None
        self._redials = False
        self._told: set[str] = set()

        # A counter of 52 bits has room to rise for thousands of years.
        name, chance = options.name, secrets.randbits(52)
        self._gossiper = None
        if not options.obeys:
            self._gossiper = Gossiper(
                name,
                options.settings,
                self.place,
                slots=options.slots,
                pace=options.pace,
                counter=chance,
                now=0.0,
            )
        self.machine: Gossiper | Reporter = (
            self._gossiper
            if self._gossiper and options.observer is None
            else Reporter(name, options.route, 0.0, chance, self._gossiper)
        )
        self._endpoint = GossipEndpoint(self.machine)

    async def __aenter__(self) -> Self:
        options, self._loop = self._options, asyncio.get_running_loop()
        self.ended: asyncio.Future[None] = self._loop.create_future()
        self._began, self._last_turn = self._loop.time(), 0.0
        async with AsyncExitStack() as stack:
            self._port = stack.enter_context(closing(Port(await self._own_address(), options.keys)))
            self.address = udp(self._port.address)
            for neighbour in map(parse_udp, options.neighbours):
                if neighbour.is_numeric and not self._port.reaches(neighbour):
                    raise InputError(
                        f"{self.address} cannot reach {udp(neighbour)}. Bind to 0.0.0.0, or to "
                        "[::] for IPv6."
                    )
            if options.interface is not None:
                broadcast_host(options.interface)  # which refuses an unknown name
            if options.observer is not None:
                self._sockets = stack.enter_context(closing(Sockets(options.keys)))
                stack.callback(self._hang_up)
            self._timer: asyncio.Handle = self._loop.call_soon(self._turn)
            self._looking = asyncio.create_task(self._look_up())
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        if not self.ended.done():
            self.machine.leave(self._loop.time() - self._began)
            self._turn()
        self._finish(None)
        self._looking.cancel()
        await asyncio.gather(self._looking, return_exceptions=True)
        await self._stack.aclose()

    async def wait(self) -> None:
        await asyncio.shield(self.ended)

    # Each turn

    def _turn(self) -> None:
        self._timer.cancel()
        now = self._loop.time() - self._began
        try:
            arrivals = self._take_in(now)
            for output in self._endpoint.advance(now):
                self._carry_out(output)
        except Exception as error:  # a callback's exception would only be logged
            self._finish(error)
        if not self.ended.done():
            longest = _BUSY_SLEEP if arrivals >= _BUSY else _LONGEST_SLEEP
            wakes = min(self._endpoint.deadline, now + longest)
            self._timer = self._loop.call_at(self._began + wakes, self._turn)

    def _take_in(self, now: float) -> int:
        place, (addresses, broadcast) = wanted = self.place, self._found
        if self._gossiper and wanted != self._applied:
            self._gossiper.place = replace(place, addresses=addresses, broadcast=broadcast)
            self._applied = wanted
        for origin, frame in self._observer.drain() if self._observer else ():
            self._endpoint.deliver(origin, frame, now)
        arrivals, about, self._last_turn = self._port.drain(), (self._last_turn + now) / 2, now
        for origin, contents in arrivals:
            if contents is not None:
                self._endpoint.deliver(origin, contents, about)
            else:
                self.machine.traffic.rejected += 1
                self._say(f"Datagrams from {origin} are damaged, or lack this follower's secret.")
        return len(arrivals)

    def _carry_out(self, output: object) -> None:
        match output:
            case Frame(to, data) if to != COORDINATOR:
                self._port.send(data, to)
            case Frame(_, data) if self._observer:
                self._observer.send(data)
            case Exchanged():
                self._on_exchange(output)
            case Note(text):
                self._say(text)
            case Reconnect():
                self._redials = True
            case Strike():
                suffer(output)
            case Exit(error):
                self._finish(error)

    def _finish(self, error: BaseException | None) -> None:
        self._timer.cancel()
        if self.ended.done():
            return
        if error is None:
            self.ended.set_result(None)
        else:
            self.ended.set_exception(error)
            self.ended.exception()  # or asyncio would log it, if nobody awaits it

    def _say(self, text: str) -> None:
        """Each thing once, and not so many things that a stranger could fill the log."""
        if not self._options.quiet and text not in self._told and len(self._told) < 128:
            self._told.add(text)
            log.warning("%s", text)

    # Addresses

    async def _own_address(self) -> Address:
        options = self._options
        try:
            if options.bind is None:
                observer, *_ = await Address.parse(options.observer or "").routable()
                address = Address(observer.own_host(), 0)
            else:
                address, *_ = await parse_udp(options.bind).resolve()
        except OSError as error:
            where = options.bind or f"the route to {options.observer}"
            raise InputError(f"Cannot listen on {where}: {error.strerror}.") from None
        check_exposure(address, options.keys, options.insecure)
        return address

    async def _look_up(self) -> None:
        """Again and again, since robots come and go, and DHCP renumbers them."""
        options, known = self._options, dict[str, str]()

        async def find(text: str) -> None:
            try:
                found = await parse_udp(text).resolve()
                known[text] = udp(next(filter(self._port.reaches, found)))
            except (OSError, StopIteration):
                self._say(f"The neighbour {text} has no address that can be reached, so far.")
            self._found = tuple(known.values()), self._found[1]

        while True:
            if options.interface is not None:
                self._find_broadcast_address(options.interface)
            await asyncio.gather(*map(find, options.neighbours), self._dial())
            await asyncio.sleep(_LOOK_UP_EVERY)

    def _find_broadcast_address(self, interface: str) -> None:
        host = None
        with suppress(InputError):  # the interface may be unplugged for a while
            host = broadcast_host(interface)
        if host is None:
            self._say(f"The interface {interface} has no IPv4 address, so far.")
        self._found = self._found[0], host and udp(replace(self._port.address, host=host))

    async def _dial(self) -> None:
        if not isinstance(self.machine, Reporter) or (self._observer and not self._redials):
            return
        try:
            observer, *_ = await Address.parse(self._options.observer or "").routable()
            own = self._port.address
            self.machine.address = udp(
                replace(own, host=observer.own_host()) if own.is_wildcard else own
            )
        except OSError as error:
            self._say(f"Cannot reach {self._options.observer}, so far: {error.strerror}.")
            return
        self._hang_up()
        self._observer, self._redials = self._sockets.connect(observer, self._options.route), False
        self.machine.greet()

    def _hang_up(self) -> None:
        if self._observer is not None:
            self._observer.close(flush=not self._redials)
