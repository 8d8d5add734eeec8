"""`h2swarm agent`. It loads neither numpy nor rich, so that an agent stays small."""

import asyncio
import logging
from contextlib import closing
from pathlib import Path

import click

from ...core.errors import InputError
from ...runtime.transport.agent_service import RETRY_FOR, AgentOptions
from ...runtime.transport.security import find_keys
from ..backends.agent_process import serve
from ..backends.processes import Processes
from .connection import connect_option, insecure_option, secret_option
from .interrupts import run_interruptibly

log = logging.getLogger(__name__)


@click.command()
@connect_option
@click.option(
    "--name",
    "names",
    metavar="FOLLOWER",
    multiple=True,
    help="The follower to be. Repeat it to host several, each in a process of its own.",
)
@click.option(
    "--count",
    type=click.IntRange(1, 2_000),
    metavar="N",
    help="Start N agents that take whatever shares are free.",
)
@click.option(
    "--advertise",
    metavar="HOST[:PORT]",
    help="Where other agents reach this one, if not at its address towards the coordinator.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    metavar="PORT",
    default=0,
    help="A fixed port for other agents; several agents take it and the next ones.",
)
@click.option(
    "--retry-for",
    type=float,
    metavar="SECONDS",
    default=RETRY_FOR,
    show_default=True,
    help="Give up, with exit code 1, when the coordinator has been silent so long. inf: never.",
)
@secret_option
@insecure_option
def agent(
    connect: str,
    names: tuple[str, ...],
    count: int | None,
    advertise: str | None,
    port: int,
    retry_for: float,
    secret_file: Path | None,
    insecure: bool,
) -> int:
    """Join a coordinator's run, and exit 0 when it ends. Either may start first.

    \b
    Examples:
      h2swarm agent --connect tcp://base:7400 --secret-file swarm.secret --name a
      h2swarm agent --name a --name b --port 7401
      h2swarm agent --count 4
    """
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two agents cannot share the name {twice!r}. Give each --name once.")
    wishes = [*names, *[None] * (count or 0)] or [None]
    first = AgentOptions(
        connect=connect,
        name=wishes[0],
        advertise=advertise,
        port=port,
        keys=find_keys(secret_file=secret_file),
        insecure=insecure,
        retry_for=retry_for,
    )
    if len(wishes) == 1:
        return run_interruptibly(serve(first))
    return run_interruptibly(_several([first.sibling(name, i) for i, name in enumerate(wishes)]))


async def _several(agents: list[AgentOptions]) -> int:
    names = {options.route: options.name or "without a name" for options in agents}
    exits: asyncio.Queue[int] = asyncio.Queue()

    def on_exit(route: str, code: int) -> None:
        if code < 0:  # any other has said why itself
            log.error("Agent %r was ended by signal %d.", names[route], -code)
        exits.put_nowait(1 if code < 0 else code)

    with closing(Processes(on_exit)) as processes:
        for options in agents:
            processes.start(options)
        return max([await exits.get() for _ in agents])
