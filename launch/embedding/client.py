"""Reach a running coordinator from another program: ask, follow, change."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import suppress
from os import PathLike

from typing_extensions import Self

from ...core.errors import InputError, RunError
from ...protocol import codec
from ...protocol import messages as m
from ...runtime.agent.machine import version_mismatch
from ...runtime.state.run_state import Committed
from ...runtime.state.topology import check_edit
from ...runtime.transport import backports
from ...runtime.transport.addresses import Address
from ...runtime.transport.agent_service import RETRY_FOR
from ...runtime.transport.handshake import check_secret
from ...runtime.transport.security import find_keys
from ...runtime.transport.sockets import Channel, Sockets
from .controls import Controls, committed_in
from .feed import Feed

_RETRY_AFTER = 1.0
_POLL_EVERY = 0.05


class Client(Controls):
    """A coordinator at `address`, for its `status` and to change its network.

    The secret is `secret`, or the one in `secret_file`, or `H2SWARM_SECRET`. A request that gets
    no answer is repeated (a change is never made twice), and after `timeout` seconds it raises
    `RunError`.

        async with h2swarm.Client("tcp://base:7400") as client:
            await client.add_edge("a", "d")
    """

    def __init__(
        self,
        address: str,
        *,
        secret: str | None = None,
        secret_file: str | PathLike[str] | None = None,
        timeout: float = 10.0,
    ) -> None:
        self._address, self._timeout = Address.parse(address), timeout
        self._keys = find_keys(secret, secret_file)
        self._channel: Channel | None = None
        self._stirred, self._turn = asyncio.Event(), asyncio.Lock()
        self._dials = 0

    async def __aenter__(self) -> Self:
        self._sockets = Sockets(self._keys)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._hang_up()
        self._sockets.close()
        del self._sockets

    async def _ask_status(self, run: str = "", known_round: int = -1) -> m.Status:
        query = m.Query(run, 0, known_round, "client")
        answer = await self._request(query, lambda answer: isinstance(answer, m.Status))
        assert isinstance(answer, m.Status)
        return answer

    async def _edit(self, edit: m.Edit) -> int:
        check_edit(edit)
        change = m.Change("", 0, -1, "client", secrets.token_hex(8), edit)
        answer = await self._request(
            change, lambda answer: isinstance(answer, m.Changed | m.Refuse)
        )
        if isinstance(answer, m.Refuse):
            raise InputError(answer.reason)
        return answer.round

    async def _request(self, request: m.Message, fits: Callable[[m.Message], bool]) -> m.Message:
        cause = "Is it running, and is its port open to this host?"
        with suppress(asyncio.TimeoutError):
            async with self._turn, backports.timeout(self._timeout):
                patience = _RETRY_AFTER
                while True:
                    try:
                        channel = self._channel or await self._dial()
                    except OSError as error:
                        cause = f"Its name cannot be looked up: {error.strerror}."
                        await asyncio.sleep(_RETRY_AFTER)
                        continue
                    if answer := await self._exchange(channel, request, fits, patience):
                        return answer
                    await check_secret(self._sockets, channel.address)
                    patience = min(2 * patience, 8 * _RETRY_AFTER)
        raise RunError(
            f"No answer from a coordinator at {self._address} within {self._timeout:g} s. {cause}"
        )

    async def _exchange(
        self,
        channel: Channel,
        request: m.Message,
        fits: Callable[[m.Message], bool],
        patience: float,
    ) -> m.Message | None:
        """Without an answer the connection goes, so that a late one cannot meet another request."""
        answer = None
        try:
            channel.send(codec.encode(request))
            with suppress(asyncio.TimeoutError):
                async with backports.timeout(patience):
                    while not (answer := next(filter(fits, _messages(channel)), None)):
                        self._stirred.clear()
                        await self._stirred.wait()
        finally:
            if answer is None:
                self._hang_up()
        return answer

    async def _dial(self) -> Channel:
        addresses = await self._address.resolve()
        self._channel = self._sockets.connect(addresses[self._dials % len(addresses)])
        self._channel.watch(lambda channel: self._stirred.set() if channel.pending else None)
        self._dials += 1
        return self._channel

    def _hang_up(self) -> None:
        if self._channel is not None:
            self._channel.close()
            self._channel = None


def _messages(channel: Channel) -> Iterator[m.Message]:
    for _, frame in channel.drain():
        try:
            yield codec.decode(frame)
        except codec.OtherVersion as other:
            raise version_mismatch(other.version, "client") from None
        except codec.BadFrame:
            continue


async def watch(
    address: str,
    *,
    secret: str | None = None,
    secret_file: str | PathLike[str] | None = None,
    timeout: float = RETRY_FOR,
) -> AsyncIterator[Committed]:
    """Follow a running swarm's whole network, read-only, until its run ends.

    Yields the latest committed round whenever there is a newer one, so a fast swarm's rounds are
    not all seen; its last always is. Raises `RunError` if the run fails, or if the coordinator is
    silent for `timeout` seconds.

        async for committed in h2swarm.watch("tcp://base:7400"):
            print(committed.round, committed.h2_squared)
    """
    feed = Feed[Committed](size=1)

    async def poll(client: Client) -> None:
        """Apart from the reader, which may be too slow to be still asking when the run ends."""
        seen = ("", -1)
        while True:
            status = await client._ask_status(*seen)
            if (status.run, status.round) != seen and (committed := committed_in(status)):
                seen = status.run, status.round
                feed.put(committed)
            if status.error:
                raise RunError(status.error)
            if status.phase == "ended":
                return
            await asyncio.sleep(_POLL_EVERY)

    async with Client(address, secret=secret, secret_file=secret_file, timeout=timeout) as client:
        polling = asyncio.create_task(poll(client))
        try:
            async for committed in feed.until(polling):
                yield committed
        finally:
            polling.cancel()
            await asyncio.gather(polling, return_exceptions=True)
