"""Run a command's coroutine so that Ctrl-C and SIGTERM both end it in good order."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from ...runtime.transport import backports

T = TypeVar("T")


def run_interruptibly(work: Coroutine[Any, Any, T]) -> T:
    """Either signal cancels the work, and `KeyboardInterrupt` follows once it has cleaned up."""

    async def guarded() -> T:
        task = asyncio.current_task()
        assert task is not None
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # Windows, where the runner's own Ctrl-C serves
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        return await work

    on_sigterm = signal.getsignal(signal.SIGTERM)
    try:
        return backports.run(guarded())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
    finally:
        signal.signal(signal.SIGTERM, on_sigterm)  # closing the loop resets it
