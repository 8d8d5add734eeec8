"""The loop between sockets and an endpoint, shared by the agent's process and the coordinator's."""

import asyncio
import math
from collections.abc import Callable
from typing import Generic

from ...protocol.effects import Effect
from ...protocol.messages import Strike
from ..faults.endpoint import Endpoint, Frame
from .sockets import BATCH, Channel


class Driver(Generic[Effect]):
    """Takes in a batch of frames, advances the endpoint, and has its effects carried out."""

    def __init__(self, carry_out: Callable[[list[Frame | Strike | Effect]], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self.endpoint: Endpoint[Effect] | None = None
        """While there is none, what arrives is dropped."""
        self.done: asyncio.Future[None] = self._loop.create_future()
        self._carry_out = carry_out
        self._unread: set[Channel] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = math.inf

    def watch(self, channel: Channel) -> None:
        channel.watch(self._on_readable)
        self._unread.add(channel)
        self.wake()

    def send(self, channel: Channel, frame: bytes, route: str = "") -> None:
        """Send on a watched channel. That may swallow the sign of an arrival, so look again."""
        channel.send(frame, route)
        self._unread.add(channel)

    def wake(self) -> None:
        """Take a turn as soon as the loop allows."""
        self._set_timer(0.0)

    def finish(self, error: BaseException | None = None) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self.done.done():
            return
        if error is None:
            self.done.set_result(None)
        else:
            self.done.set_exception(error)
            self.done.exception()  # or asyncio would log it, if nobody awaits it

    def turn(self) -> None:
        endpoint = None if self.done.done() else self.endpoint
        now = self._loop.time()
        unread, self._unread = self._unread, set()
        try:
            for channel in unread:
                frames = channel.drain()
                if len(frames) == BATCH:
                    self._unread.add(channel)
                if endpoint is not None:
                    for origin, frame in frames:
                        endpoint.deliver(origin, frame, now)
            if endpoint is not None:
                self._carry_out(endpoint.advance(now))
        except Exception as error:  # a callback's exception would only be logged
            self.finish(error)
        self._unread = {channel for channel in self._unread if channel.pending}
        if self._unread:
            self.wake()
        elif self.endpoint is not None:
            # Most messages put the deadline off. Moving the timer each time would cost much, and
            # letting it wake the process for nothing even more.
            deadline = self.endpoint.deadline
            if not (now + deadline) / 2 < self._timer_at <= deadline:
                self._set_timer(deadline)

    def _set_timer(self, when: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if not self.done.done():
            self._timer, self._timer_at = self._loop.call_at(when, self._on_timer), when

    def _on_readable(self, channel: Channel) -> None:
        self._unread.add(channel)
        self.turn()

    def _on_timer(self) -> None:
        self._timer, self._timer_at = None, math.inf
        self.turn()
