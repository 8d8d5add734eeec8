"""From `async with` to a plain `with`, for programs that have no event loop."""

import asyncio
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from concurrent.futures import Future

from typing_extensions import Self

from ...core.errors import H2SwarmError
from ...runtime.transport import backports

log = logging.getLogger(__name__)


class Threaded(ABC):
    """In a plain `with`, the object runs on a thread and an event loop of its own.

    A failure cannot interrupt the block, which may be steering a vehicle. So it is logged when it
    happens, and raised when the block ends.
    """

    @abstractmethod
    async def __aenter__(self) -> Self: ...

    @abstractmethod
    async def __aexit__(self, *_: object) -> None: ...

    @abstractmethod
    def __aiter__(self) -> AsyncIterator[object]: ...

    def __enter__(self) -> Self:
        self._thread = _Thread(self)
        self._thread.start()
        try:
            self._thread.entered.result()
        except BaseException:
            self._thread.stop()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._thread.stop()
        if self._thread.failure and kind is None:
            raise self._thread.failure


class _Thread(threading.Thread):
    def __init__(self, subject: Threaded) -> None:
        super().__init__(name="h2swarm", daemon=True)
        self._subject = subject
        self._leave: Future[None] = Future()
        self.entered: Future[None] = Future()
        self.failure: Exception | None = None

    def stop(self) -> None:
        self._leave.set_result(None)
        self.join()

    def run(self) -> None:
        try:
            backports.run(self._serve())
        except Exception as error:
            self.failure = error
            if not self.entered.done():
                self.entered.set_exception(error)

    async def _serve(self) -> None:
        async with self._subject:
            self.entered.set_result(None)
            watching = asyncio.create_task(self._watch())
            await asyncio.wrap_future(self._leave)
            watching.cancel()

    async def _watch(self) -> None:
        try:
            async for _ in self._subject:
                pass
        except Exception as error:
            self.failure = error
            log.error("%s", error, exc_info=not isinstance(error, H2SwarmError))
