"""`h2swarm gossip`. It loads neither numpy nor rich, so that a follower stays small."""

import json
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import InputError, listing
from ...protocol.datagrams import MAX_SLOTS
from ...runtime.gossip.machine import Exchanged
from ...runtime.gossip.place import PACE, Place, names_of, position_of
from ...runtime.transport.gossip_service import EVERYWHERE, GossipOptions, GossipService
from ...runtime.transport.security import find_keys
from .connection import insecure_option, secret_option
from .interrupts import run_interruptibly

log = logging.getLogger(__name__)

Command = TypeVar("Command", bound=Callable[..., Any])

_OWN = ("name", "bind", "observer", "obey", "secret_file", "insecure", "as_json", "log_format")
"""The options that a follower keeps when it obeys an observer."""


def _option(flag: str, metavar: str, help: str, **more: Any) -> Callable[[Command], Command]:
    return click.option(flag, metavar=metavar, help=help, show_default=True, **more)


def _setting(name: str, metavar: str, help: str) -> Callable[[Command], Command]:
    default = getattr(OptimizerSettings, name)
    return _option(f"--{name.replace('_', '-')}", metavar, help, type=float, default=default)


@click.command()
@_option("--name", "FOLLOWER", "This follower's name, unique in the swarm.", required=True)
@_option("--bind", "udp://HOST:PORT", "Where to listen.", default=EVERYWHERE)
@_option("--neighbour", "udp://HOST:PORT", "Look for a neighbour there. Repeat it.", multiple=True)
@_option("--interface", "NAME", "Look for neighbours by broadcast on this network interface.")
@_option("--allow", "FOLLOWER", "Take only these as neighbours. Repeat it.", multiple=True)
@_option("--position", "X,Y[,Z]", "Where this follower is.")
@_option("--radius", "R", "Take only followers so near as neighbours.", type=float)
@_option("--leader-weight", "W", "Be an input, with a link of this weight.", type=float, default=0)
@click.option("--noisy/--quiet", default=True, help="Whether noise shakes it. By default it does.")
@_setting("penalty", "H", "The objective is H2² + (H/2) ‖w‖². The same for all.")
@_setting("min_weight", "W", "No weight falls below this. The same for all.")
@_setting("max_weight", "W", "No weight rises above this. The same for all.")
@_setting("period", "SECONDS", "Bound the weights for a loop that samples so. The same for all.")
@_option("--slots", "K", "Currents in a datagram. The same for all.", type=int, default=MAX_SLOTS)
@_option("--slot", "N", "Its own, from 0. If all differ, the weights are exact.", type=int)
@_option("--pace", "SECONDS", "Between two exchanges. The same for all.", type=float, default=PACE)
@_option("--observer", "tcp://HOST:PORT", "Report to `h2swarm coordinator --method gossip` there.")
@click.option(
    "--obey", is_flag=True, help="Take neighbours, settings and injected faults from the observer."
)
@secret_option
@insecure_option
@click.option("--json", "as_json", is_flag=True, help="Print the links as a line when they change.")
def gossip(**given: Any) -> None:
    """Be one follower of a swarm that has no coordinator, until Ctrl-C. Start them in any order.

    \b
    Examples:
      h2swarm gossip --name a --interface wlan0 --leader-weight 1 --secret-file swarm.secret
      h2swarm gossip --name b --interface wlan0 --position 2,0 --radius 3 --secret-file swarm.secret
      h2swarm gossip --name c --bind udp://127.0.0.1:7313 --neighbour udp://127.0.0.1:7312 --json
    """
    if given["obey"]:
        _refuse_own_place(click.get_current_context())
    position: str | None = given["position"]
    if given["radius"] is not None and position is None:
        raise InputError("--radius needs this follower's --position.")
    secret_file: Path | None = given["secret_file"]
    options = GossipOptions(
        name=given["name"],
        bind=given["bind"],
        neighbours=given["neighbour"],
        interface=given["interface"],
        place=Place(
            leader_weight=given["leader_weight"],
            noisy=given["noisy"],
            slot=given["slot"],
            allowed=names_of(given["allow"] or None),
            position=position_of(None if position is None else position.split(",")),
            radius=given["radius"],
        ),
        settings=OptimizerSettings(
            **{name: given[name] for name in ("penalty", "min_weight", "max_weight", "period")}
        ),
        slots=given["slots"],
        pace=given["pace"],
        keys=find_keys(secret_file=secret_file),
        insecure=given["insecure"],
        observer=given["observer"],
        obeys=given["obey"],
    )
    run_interruptibly(_serve(options, _Teller(given["as_json"])))


def _refuse_own_place(context: click.Context) -> None:
    for option in context.command.params:
        name = option.name or ""
        if name not in _OWN and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise InputError(f"With --obey the observer decides {option.opts[0]}. Leave it out.")


class _Teller:
    """Says what has changed: everything as JSON lines, and the milestones in the log."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._last = Exchanged(0, {}, (), -1.0, parked=True, settled=False)
        self._began, self._said_parked = time.monotonic(), False

    def __call__(self, state: Exchanged) -> None:
        last, self._last = self._last, state
        if self._as_json and (links := _fields(state)) != _fields(last):
            print(json.dumps({"round": state.number} | links), flush=True)
        if found := sorted(state.weights.keys() - last.weights.keys()):
            log.info("Linked to %s.", listing(found))
        if lost := sorted(last.weights.keys() - state.weights.keys()):
            log.info("Lost %s.", listing(lost))
        # Every follower starts parked, which is not worth a word unless it lasts.
        if state.parked != self._said_parked and time.monotonic() - self._began > 2:
            self._said_parked = state.parked
            if state.parked:
                log.warning("Parked: no word from a leader, so the weights are held.")
            else:
                log.info("In touch with a leader.")
        if state.settled and not last.settled and state.weights:
            weights = ", ".join(f"{name!r} {w:.4g}" for name, w in sorted(state.weights.items()))
            log.info("Weights at rest: %s", weights)


def _fields(state: Exchanged) -> dict[str, object]:
    """Those of `Links`."""
    return {
        "weights": state.weights,
        "leader_weight": state.leader_weight,
        "converged": state.settled,
        "lost": state.lost,
        "parked": state.parked,
    }


async def _serve(options: GossipOptions, tell: _Teller) -> None:
    async with GossipService(options, tell) as service:
        log.info("Follower %r listens on %s.", options.name, service.address)
        try:
            await service.wait()
        finally:
            traffic = service.machine.traffic
            log.info("Sent %d datagrams, and rejected %d.", traffic.sent, traffic.rejected)
