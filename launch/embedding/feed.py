"""From callbacks to `async for`."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Feed(Generic[T]):
    """Keeps the latest `size` items for a reader, so that a slow one holds nothing up."""

    def __init__(self, size: int) -> None:
        self._items: deque[T] = deque(maxlen=size)
        self._changed = asyncio.Event()

    def put(self, item: T) -> None:
        self._items.append(item)
        self._changed.set()

    async def until(self, end: asyncio.Future[None]) -> AsyncIterator[T]:
        """Yield the items until `end` is done and none is left, then raise what it raised."""
        end.add_done_callback(lambda _: self._changed.set())
        while self._items or not end.done():
            if self._items:
                yield self._items.popleft()
            else:
                self._changed.clear()
                await self._changed.wait()
        end.result()
