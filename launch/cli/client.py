"""`status` and `change`: commands that talk to a running coordinator."""

import json
from collections import Counter
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, get_args

import click
from rich import box
from rich.console import Console
from rich.table import Table

from ...core.errors import counted, listing, printable
from ...protocol.messages import Action, Edit
from ..embedding.client import Client
from ..embedding.controls import Status
from .connection import connect_option, secret_option
from .interrupts import run_interruptibly
from .settings import json_option

_timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    default=10.0,
    show_default=True,
    help="Give up, with exit code 1, when there is no answer for so long.",
)


@click.command()
@connect_option
@secret_option
@_timeout_option
@json_option
def status(connect: str, secret_file: Path | None, timeout: float, as_json: bool) -> None:
    """Show a running swarm's agents, epoch, round and recent events.

    \b
    Examples:
      h2swarm status --connect tcp://base:7400 --secret-file swarm.secret
      h2swarm status --json     (with the last committed weights)
    """

    async def ask() -> Status:
        async with Client(connect, secret_file=secret_file, timeout=timeout) as client:
            return await client.status()

    answer = run_interruptibly(ask())
    if as_json:
        click.echo(json.dumps(to_json(answer)))
    else:
        _show(answer)


@click.command()
@click.argument("action", type=click.Choice(get_args(Action)), metavar="ACTION")
@click.argument("names", nargs=-1)
@click.option("--weight", type=float, default=1.0, show_default=True, help="Of what is added.")
@connect_option
@secret_option
@_timeout_option
def change(
    action: Action,
    names: tuple[str, ...],
    weight: float,
    connect: str,
    secret_file: Path | None,
    timeout: float,
) -> None:
    """Change the network of a running swarm, which goes on from its surviving weights.

    \b
    Actions:
      add-edge A B                        remove-edge A B
      add-follower NAME [NEIGHBOUR]...    remove-follower NAME
      add-leader-link FOLLOWER [LEADER]   remove-leader-link FOLLOWER [LEADER]
      restart                             (from the first network and weights)

    \b
    Examples:
      h2swarm change add-edge a d --weight 0.5 --secret-file swarm.secret
      h2swarm change remove-follower c --connect tcp://base:7400
    """

    async def ask() -> int:
        async with Client(connect, secret_file=secret_file, timeout=timeout) as client:
            return await client._edit(Edit(action, names, weight))

    click.echo(f"Changed. The new network starts at round {run_interruptibly(ask())}.")


def to_json(answer: Status) -> dict[str, Any]:
    document = {field.name: getattr(answer, field.name) for field in fields(answer)}
    last = document.pop("committed")
    for name in ("h2_squared", "objective", "gap", "weights"):
        document[name] = getattr(last, name, None)
    return document | {"events": [asdict(event) for event in answer.events]}


def _show(answer: Status) -> None:
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    phase = f"waiting for {answer.waiting_for}" if answer.waiting_for else answer.phase
    console.print(
        printable(f"Epoch {answer.epoch}, method {answer.method}: {phase}."), style="bold"
    )
    if last := answer.committed:
        console.print(
            f"Round {last.round}: H2² {last.h2_squared:.6g}, objective {last.objective:.6g}, "
            f"gap {last.gap:.2g}{', converged' * answer.converged}."
        )
    health = ", ".join(f"{n} {kind}" for kind, n in Counter(answer.agents.values()).items())
    console.print(
        f"Agents: {health}. {counted(answer.messages, 'message')}, {answer.resends:,} resent, "
        f"{answer.rejected:,} rejected."
    )
    if answer.parked:
        console.print(f"Parked, with no path to a leader: {listing(answer.parked, 20)}.")
    agents = Table("agent", "health", "address", box=box.SIMPLE_HEAD, pad_edge=False)
    for name, state in answer.agents.items():
        agents.add_row(printable(name), state, printable(answer.addresses.get(name, "")))
    console.print(agents)
    for event in answer.events:
        console.print(printable(f"{event.time:8.2f} s  {event.text}"))
