"""An agent inside a robot's own program."""

import time
from collections.abc import AsyncIterator
from os import PathLike

from typing_extensions import Self

from ...protocol.messages import Neighbourhood
from ...runtime.transport.agent_service import RETRY_FOR, AgentOptions, AgentService
from ...runtime.transport.security import find_keys
from .feed import Feed
from .links import Links
from .threaded import Threaded


class Follower(Threaded):
    """Runs the agent of follower `name` in your event loop, and yields its `Links`.

    The weights arrive whichever agent computes them. A reader that falls behind gets the latest.
    The iteration ends with the run, and raises `RunError` if the run fails or the coordinator
    stays silent for `retry_for` seconds; `links` keeps the last committed weights even then,
    and their `age` grows.

    The arguments are the options of `h2swarm agent`. The agent shares your loop, so blocking it
    for the heartbeat time-out looks like a death. Injected kills and pauses pass it by.

        async with h2swarm.Follower("a", "tcp://base:7400") as follower:
            async for links in follower:
                controller.gains = links.weights

    In a plain `with` it runs on a thread of its own, and a blocking control loop reads `links`.
    """

    def __init__(
        self,
        name: object,
        address: str,
        *,
        secret: str | None = None,
        secret_file: str | PathLike[str] | None = None,
        advertise: str | None = None,
        port: int = 0,
        insecure: bool = False,
        retry_for: float = RETRY_FOR,
    ) -> None:
        self.links: Links | None = None
        """The latest, or None before the first round is committed."""
        options = AgentOptions(
            connect=address,
            name=str(name),
            advertise=advertise,
            port=port,
            keys=find_keys(secret, secret_file),
            insecure=insecure,
            retry_for=retry_for,
        )
        self._service = AgentService(options, self._receive, owns_process=False)
        self._feed = Feed[Links](size=1)

    async def __aenter__(self) -> Self:
        await self._service.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._service.__aexit__()

    def __aiter__(self) -> AsyncIterator[Links]:
        return self._feed.until(self._service.ended)

    def _receive(self, message: Neighbourhood) -> None:
        weights = dict(zip(message.neighbours, message.weights, strict=False))
        before, self.links = (
            self.links,
            Links(
                message.round,
                weights,
                message.leader_weight,
                message.converged,
                lost=message.lost,
                parked=message.parked,
                confirmed=time.monotonic() - message.age,
            ),
        )
        if self.links != before:
            self._feed.put(self.links)
