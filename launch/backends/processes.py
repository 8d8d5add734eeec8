"""Agents as processes of this machine, seen from their launcher."""

from __future__ import annotations

import asyncio
import json
import logging
import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from ...core.errors import InputError, RunError
from ...runtime.transport.agent_service import AgentOptions
from ...runtime.transport.security import SECRET_VARIABLE
from . import agent_process

if TYPE_CHECKING:
    from ...runtime.transport.coordinator_service import CoordinatorService

log = logging.getLogger(__name__)

CAN_FORK = hasattr(os, "fork")

# `python -P -m MODULE`, which Python 3.10 lacks: no file in the working directory may stand in
# for a module that an agent imports.
_RUN_MODULE = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "import runpy; runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"
)


class Processes:
    """Starts agents from a fork server or, where there is no fork, each from scratch.

    `on_exit` gets an agent's route and exit code (minus the signal, if one ended it).
    """

    def __init__(self, on_exit: Callable[[str, int], None]) -> None:
        self._loop, self._on_exit = asyncio.get_running_loop(), on_exit
        self._running: set[str] = set()
        self._children: dict[str | None, subprocess.Popen[bytes]] = {}
        """By route. The fork server has none."""
        self._readers: list[threading.Thread] = []
        self._closed = False

    def start(self, options: AgentOptions) -> None:
        self._running.add(options.route)
        key = None if CAN_FORK else options.route
        self._order(self._children.get(key) or self._spawn(key), agent_process.start_order(options))

    def kill(self, route: str) -> None:
        if child := self._children.get(route):
            child.kill()
        elif server := self._children.get(None):
            self._order(server, agent_process.kill_order(route))

    def close(self) -> None:
        """End every process and wait for it. Not a coroutine, so that nothing can cancel it."""
        self._closed = True
        for child in self._children.values():
            assert child.stdin is not None
            with suppress(OSError):
                child.stdin.close()
        for reader in self._readers:
            reader.join(timeout=10)

    def _spawn(self, route: str | None) -> subprocess.Popen[bytes]:
        child = self._children[route] = subprocess.Popen(
            [sys.executable, "-c", _RUN_MODULE, agent_process.__name__, "one" if route else "fork"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={key: value for key, value in os.environ.items() if key != SECRET_VARIABLE},
            start_new_session=True,  # Ctrl-C is for the launcher, which ends these in good order
        )
        self._readers = [reader for reader in self._readers if reader.is_alive()]
        self._readers.append(threading.Thread(target=self._read, args=(route, child), daemon=True))
        self._readers[-1].start()
        return child

    @staticmethod
    def _order(child: subprocess.Popen[bytes], order: bytes) -> None:
        assert child.stdin is not None
        with suppress(BrokenPipeError):  # its reader is about to report that it has ended
            child.stdin.write(order)
            child.stdin.flush()

    def _read(self, route: str | None, child: subprocess.Popen[bytes]) -> None:
        """On a thread, because Windows' selector loop can watch no pipe."""
        assert child.stdout is not None
        with child.stdout:
            for line in child.stdout:
                stray, _, told = line.partition(agent_process.NEWS)
                if text := stray.decode(errors="replace").strip():
                    log.info("An agent's process printed: %s", text)
                if not told:
                    continue
                news = json.loads(told)
                if "exited" in news:
                    self._loop.call_soon_threadsafe(self._exited, news["exited"], news["code"])
                else:
                    log.log(news["level"], "%s", news["text"])
        self._loop.call_soon_threadsafe(self._ended, route, child.wait())

    def _ended(self, route: str | None, code: int) -> None:
        """A child has ended. If it was the fork server, all agents went with it."""
        stdin = self._children.pop(route).stdin
        assert stdin is not None
        with suppress(OSError):
            stdin.close()
        for gone in [route] if route else list(self._running):
            self._exited(gone, code if route or code else 1)

    def _exited(self, route: str, code: int) -> None:
        self._running.discard(route)
        if not self._closed:
            self._on_exit(route, code)


class LocalHosts:
    """The `Hosts` of a run on this machine."""

    def __init__(self) -> None:
        self._routes: dict[str, str] = {}

    async def open(self, service: CoordinatorService) -> None:
        from ...runtime.plan.placement import MAX_PROCESSES  # loads numpy, which agents must not

        self._processes = Processes(self._exited)
        if service.options.method == "gossip" and len(service.coordinator.roles) > MAX_PROCESSES:
            raise InputError(
                f"Gossip needs a process for each follower, and the limit is {MAX_PROCESSES}. Use "
                "--backend virtual, or --backend ray."
            )
        self._service = service

    def launch(self, name: str) -> None:
        if name not in self._routes:
            service = self._service
            options = AgentOptions(
                connect=str(service.address.reachable_here()),
                name=name,
                keys=service.keys,
                retry_for=math.inf,  # they end with their launcher
                quiet=True,
                gossips=service.options.method == "gossip",
            )
            self._routes[name] = options.route
            self._processes.start(options)

    def kill(self, name: str) -> None:
        if name in self._routes:
            self._processes.kill(self._routes[name])

    async def close(self) -> None:
        self._processes.close()

    def _exited(self, route: str, code: int) -> None:
        name = next(name for name, running in self._routes.items() if running == route)
        del self._routes[name]
        if code > 0 and CAN_FORK:  # where there is no fork, a kill gives code 1 too
            error = RunError(f"Agent {name!r} failed with exit code {code}.")
            self._service.agent_failed(name, error)
        self._service.agent_exited(route)
