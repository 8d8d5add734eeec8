"""A swarm's progress on standard error: one live line on a terminal, plain lines elsewhere."""

import asyncio
import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text
from typing_extensions import Self

from ...core.circuit.result import Event
from ...runtime.faults.scenes import is_relinking
from ...runtime.state.run_state import Committed
from ...runtime.transport.coordinator_service import CoordinatorService, News
from . import logs
from .summary import round_line

log = logging.getLogger(__name__)

_EVERY_ROUND_UP_TO = 30
_REPEAT_WAITING_AFTER = 15.0


class Progress:
    """An observer of a coordinator."""

    def __init__(self) -> None:
        self._spinner = Spinner("dots", Text("Starting"))
        self._live: Live | None = None
        self._printed = -math.inf

    def __enter__(self) -> Self:
        if logs.is_live():
            console = Console(stderr=True)
            self._live = Live(self._spinner, console=console, transient=True, redirect_stdout=False)
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Take the live line away while something else prints."""
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()

    def __call__(self, news: News) -> None:
        if isinstance(news, Event):
            if news.kind != "failed" and not is_relinking(news):  # a failure is the command's error
                level = logging.WARNING if news.kind in ("unused", "refused") else logging.INFO
                fields = {"event": news.kind, "round": news.round}
                log.log(level, "%s", news.text, extra={"fields": fields})
        elif isinstance(news, Committed):
            self._show_round(news)

    def _show_round(self, last: Committed) -> None:
        now = time.monotonic()
        pause = 0.05 if self._live else 1.0
        if now - self._printed < pause and last.round > _EVERY_ROUND_UP_TO:
            return
        self._printed = now
        line = round_line(last)
        if self._live:
            self._spinner.update(text=Text(line))
        else:
            names = ("round", "h2_squared", "objective", "gap")
            log.info("%s", line, extra={"fields": {name: getattr(last, name) for name in names}})

    async def tell_waiting(self, service: CoordinatorService) -> None:
        """Say what the run waits for, whenever it does. Runs until it is cancelled."""
        said, said_at = "", -math.inf
        while True:
            await asyncio.sleep(1)
            coordinator, now = service.coordinator, time.monotonic()
            if service.crashed or coordinator.phase != "waiting":
                continue
            line = f"Waiting for {coordinator.waiting_for}."
            self._spinner.update(text=Text(line))
            if not self._live and (line != said or now - said_at > _REPEAT_WAITING_AFTER):
                said, said_at = line, now
                log.info("%s", line)
