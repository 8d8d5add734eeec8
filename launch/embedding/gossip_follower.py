"""A follower that needs no coordinator, inside a robot's own program."""

from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import replace
from os import PathLike

from typing_extensions import Self

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import InputError
from ...protocol.datagrams import MAX_SLOTS
from ...runtime.gossip.machine import Exchanged
from ...runtime.gossip.place import PACE, Place, names_of, position_of
from ...runtime.transport.gossip_service import EVERYWHERE, GossipOptions, GossipService
from ...runtime.transport.security import find_keys
from .feed import Feed
from .links import Links
from .threaded import Threaded


class GossipFollower(Threaded):
    """Runs follower `name` by gossip in your event loop, and yields its `Links` each exchange.

    The arguments are the options of `h2swarm gossip`. `position`, `radius`, `allowed` and
    `leader_weight` are attributes too, which you may set at any time. A reader that falls behind
    gets the latest links. Blocking the loop for 12 exchanges looks like a death to the neighbours.

        async with h2swarm.GossipFollower("a", interface="wlan0", radius=2.0) as follower:
            async for links in follower:
                follower.position = vehicle.position
                controller.gains = links.weights

    In a plain `with` it runs on a thread of its own, and a blocking control loop reads `links`.
    """

    def __init__(
        self,
        name: object,
        address: str = EVERYWHERE,
        *,
        neighbours: Iterable[str] = (),
        interface: str | None = None,
        allowed: Iterable[object] | None = None,
        position: Sequence[float] | None = None,
        radius: float | None = None,
        leader_weight: float = 0.0,
        noisy: bool = True,
        penalty: float = OptimizerSettings.penalty,
        min_weight: float = OptimizerSettings.min_weight,
        max_weight: float | None = OptimizerSettings.max_weight,
        period: float | None = None,
        slots: int = MAX_SLOTS,
        slot: int | None = None,
        pace: float = PACE,
        secret: str | None = None,
        secret_file: str | PathLike[str] | None = None,
        insecure: bool = False,
        observer: str | None = None,
    ) -> None:
        self.links: Links | None = None
        """The latest, or None before the first exchange."""
        place = Place(
            leader_weight=leader_weight,
            noisy=bool(noisy),
            slot=slot,
            allowed=names_of(allowed),
            position=position_of(position),
            radius=radius,
        )
        settings = OptimizerSettings(
            penalty=penalty, min_weight=min_weight, max_weight=max_weight, period=period
        )
        several = isinstance(neighbours, Iterable) and not isinstance(neighbours, str)
        options = GossipOptions(
            name=str(name),
            bind=address or EVERYWHERE,
            neighbours=tuple(neighbours) if several else (str(neighbours),),
            interface=interface,
            place=place,
            settings=settings,
            slots=slots,
            pace=pace,
            keys=find_keys(secret, secret_file),
            insecure=insecure,
            observer=observer,
        )
        self._options = options
        self._service = GossipService(options, self._receive)
        self._feed = Feed[Links](size=1)
        self._entered = False

    async def __aenter__(self) -> Self:
        if self._entered:
            raise InputError("A GossipFollower runs once. Make a new one to join again.")
        await self._service.__aenter__()
        self._entered = True
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._service.__aexit__()

    def __aiter__(self) -> AsyncIterator[Links]:
        return self._feed.until(self._running.ended)

    @property
    def address(self) -> str:
        """Where it listens, with the port that it was given if it asked for 0."""
        return self._running.address

    @property
    def rejected(self) -> int:
        """How many datagrams it has dropped as damaged, forged, replayed or of other settings."""
        return self._service.machine.traffic.rejected

    @property
    def position(self) -> Sequence[float] | None:
        """Two or three coordinates, in the unit of the radius. They read back as three."""
        return self._service.place.position

    @position.setter
    def position(self, point: Sequence[float] | None) -> None:
        self._service.place = replace(self._service.place, position=position_of(point))

    @property
    def radius(self) -> float | None:
        """If set, only followers that are so near can be neighbours."""
        return self._service.place.radius

    @radius.setter
    def radius(self, radius: float | None) -> None:
        self._service.place = replace(self._service.place, radius=radius)

    @property
    def allowed(self) -> Iterable[object] | None:
        """If set, only followers of these names can be neighbours."""
        return self._service.place.allowed

    @allowed.setter
    def allowed(self, names: Iterable[object] | None) -> None:
        self._service.place = replace(self._service.place, allowed=names_of(names))

    @property
    def leader_weight(self) -> float:
        """The weight of its link to a leader, or 0 if it hears none."""
        return self._service.place.leader_weight

    @leader_weight.setter
    def leader_weight(self, weight: float) -> None:
        place = replace(self._service.place, leader_weight=weight)
        self._options.settings.check_period(self._options.name, place.leader_weight, 1)
        self._service.place = place

    @property
    def _running(self) -> GossipService:
        if not self._entered:
            raise InputError("The follower has not started. Use it inside `async with`.")
        return self._service

    def _receive(self, state: Exchanged) -> None:
        links = Links(
            state.number,
            state.weights,
            state.leader_weight,
            state.settled,
            state.lost,
            state.parked,
        )
        if state.parked and self.links:  # weights that are only held grow old
            links = replace(links, confirmed=self.links.confirmed)
        self.links = links
        self._feed.put(links)
