"""The program of an agent that a launcher started, and the fork server that starts many.

Orders come as JSON lines on standard input, which keeps the keys out of the process list. Exits
and log lines go back on standard output. When standard input ends the launcher is gone, however
it died, and every process here ends too: after a goodbye, if its coordinator lives elsewhere.
"""

import asyncio
import gc
import json
import logging
import os
import select
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import asdict
from typing import Any, NoReturn

from ...core.errors import H2SwarmError, InputError, name_flags
from ...runtime.agent.machine import Stopped
from ...runtime.transport import backports
from ...runtime.transport.agent_service import AgentOptions, AgentService
from ...runtime.transport.gossip_service import GossipOptions, GossipService
from ...runtime.transport.security import Keys

log = logging.getLogger("h2swarm")

NEWS = b"\x1eh2swarm "
"""Stands before what we tell the launcher, since any library may print on standard output too."""
_GOODBYE_TIME = 2.0


def start_order(options: AgentOptions) -> bytes:
    return _line({"start": asdict(options)})


def kill_order(route: str) -> bytes:
    return _line({"kill": route})


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content).encode() + b"\n"


def _tell(news: dict[str, Any]) -> None:
    with suppress(BrokenPipeError):  # the launcher is gone, as standard input will show
        os.write(1, NEWS + _line(news))


class _ToLauncher(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Short enough for one atomic write to the pipe that all agents share.
        _tell({"level": record.levelno, "text": record.getMessage()[:600]})


async def serve(options: AgentOptions) -> int:
    """Be an agent until the run ends. Unless it is quiet, it then tells its last weights."""
    if options.gossips:
        async with GossipService(GossipOptions.launched(options)) as follower:
            await follower.wait()
        return 0
    on_weights = None if options.quiet else lambda _: None
    async with AgentService(options, on_weights=on_weights) as service:
        try:
            await service.wait()
        finally:
            if (last := service.agent.weights) and last.neighbours:
                links = zip(last.neighbours, last.weights, strict=False)
                listed = ", ".join(f"{name!r} {weight:.6g}" for name, weight in links)
                log.info("Weights of %r in round %d: %s", service.agent.name, last.round, listed)
    return 0


async def _serve_while_launcher_lives(options: AgentOptions, lifeline: int) -> int:
    loop, serving = asyncio.get_running_loop(), asyncio.create_task(serve(options))

    def watch() -> None:  # a thread, so that it works while a fault blocks the loop
        os.read(lifeline, 1)
        if not options.quiet:  # or else the launcher was the coordinator
            with suppress(RuntimeError):  # the loop has just closed
                loop.call_soon_threadsafe(serving.cancel)
            time.sleep(_GOODBYE_TIME)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    await asyncio.wait([serving])
    return 1 if serving.cancelled() else serving.result()


def _run_agent(options: AgentOptions, lifeline: int) -> int:
    """`serve` on a loop of its own, with an exit code in place of an error."""
    name_flags()
    try:
        return backports.run(_serve_while_launcher_lives(options, lifeline))
    except H2SwarmError as error:
        if not (options.quiet and isinstance(error, Stopped)):
            log.error("Agent %r: %s", options.name or "without a name", error)
        return 2 if isinstance(error, InputError) else 1


def _become_agent(start: dict[str, Any], lifeline: int) -> NoReturn:
    code = 1
    try:
        keys = start.pop("keys")
        code = _run_agent(AgentOptions(keys=keys and Keys(**keys), **start), lifeline)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(code)


def _serve_forks() -> None:
    """Fork with the imports loaded and before any ZeroMQ context exists: little time and memory."""
    children: dict[int, str] = {}
    lifeline, held_end = os.pipe()
    woken, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    gc.freeze()  # or the first collection would copy every shared page

    def obey(order: dict[str, Any]) -> None:
        if "kill" in order:
            for pid in (pid for pid, route in children.items() if route == order["kill"]):
                os.kill(pid, signal.SIGKILL)
        elif pid := os.fork():
            children[pid] = order["start"]["route"]
        else:
            signal.set_wakeup_fd(-1)
            for descriptor in (held_end, woken, waker):
                os.close(descriptor)
            _become_agent(order["start"], lifeline)

    def reap() -> None:
        os.read(woken, 65_536)
        while children and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            _tell({"exited": children.pop(ended[0]), "code": os.waitstatus_to_exitcode(ended[1])})

    unread = b""
    try:
        while True:
            readable, _, _ = select.select([0, woken], [], [])
            if woken in readable:
                reap()
            if 0 in readable:
                if not (data := os.read(0, 65_536)):
                    return
                *lines, unread = (unread + data).split(b"\n")
                for line in lines:
                    obey(json.loads(line))
    except OSError as error:
        log.error("Cannot start another agent: %s. Use fewer (--agents).", error.strerror)
    finally:
        os.close(held_end)
        while children and select.select([woken], [], [], _GOODBYE_TIME)[0]:
            reap()
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        for pid in children:
            os.waitpid(pid, 0)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a death like any other, and no failure
    log.addHandler(_ToLauncher())
    log.setLevel(logging.INFO)
    if sys.argv[1] == "fork":
        _serve_forks()
    else:
        _become_agent(json.loads(sys.stdin.buffer.readline())["start"], lifeline=0)
