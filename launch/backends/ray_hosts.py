"""Agents as actors on an existing Ray cluster.

Ray places the processes, and ends them if this one dies. They speak ZeroMQ like any other agent.
The coordinator, not Ray, asks for a lost one again, so `--on-loss` means what it does locally.
"""

import asyncio
import logging
import math
import os
import socket
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from ...core.errors import H2SwarmError, InputError, RunError, counted
from ...runtime.transport.addresses import Address
from ...runtime.transport.agent_service import AgentOptions
from ...runtime.transport.coordinator_service import CoordinatorService
from .agent_process import serve

log = logging.getLogger(__name__)

_HEAD_PORT = 6379
_HOW_TO_START = (
    "Start one with `ray start --head`, or join one with `ray start --address HOST:PORT`: "
    "this machine must be one of its nodes, and have its token if it uses one."
)


class _RemoteAgent:
    async def run(self, options: AgentOptions) -> str | None:
        """Be an agent until the run ends. Returns why it could not, if so."""
        try:
            await serve(options)
        except H2SwarmError as error:
            return str(error)
        return None


@dataclass(frozen=True)
class _Running:
    actor: Any
    route: str
    watcher: asyncio.Task[None]


class RayHosts:
    """The `Hosts` of a run on the cluster whose head is at `ray_address`, or else on Ray's `auto`.

    It connects at once, and raises `InputError` if Ray or the cluster is missing.
    """

    def __init__(self, ray_address: str | None) -> None:
        self._ray = connect(ray_address)
        # An agent mostly waits, so it reserves no core: a cluster of any size takes any swarm.
        self._actors = self._ray.remote(num_cpus=0, scheduling_strategy="SPREAD")(_RemoteAgent)
        self._running: dict[str, _Running] = {}

    def bind_address(self) -> Address:
        """A free port at the address by which the cluster knows this node."""
        return Address(self._ray.util.get_node_ip_address(), 0)

    async def open(self, service: CoordinatorService) -> None:
        self._service, self._coordinator = service, service.address
        nodes = {node["NodeManagerAddress"] for node in self._ray.nodes() if node["Alive"]}
        if service.address.is_wildcard:
            self._coordinator = Address(self.bind_address().host, service.address.port)
        elif service.address.is_loopback and len(nodes) > 1:
            raise InputError(
                f"The cluster's other nodes cannot reach {service.address.host}. Leave out --bind, "
                f"or give it {self.bind_address().host}."
            )
        log.info("Starting agents on a Ray cluster of %s.", counted(len(nodes), "host"))

    def launch(self, name: str) -> None:
        if name not in self._running:
            options = AgentOptions(
                connect=str(self._coordinator),
                name=name,
                keys=self._service.keys,
                retry_for=math.inf,  # an actor ends with its owner
                quiet=True,
                gossips=self._service.options.method == "gossip",
            )
            actor = self._actors.remote()
            # Not to the constructor, whose arguments Ray would keep in its tables.
            watcher = asyncio.create_task(self._watch(name, actor.run.remote(options)))
            self._running[name] = _Running(actor, options.route, watcher)

    def kill(self, name: str) -> None:
        """Without waiting to hear of it: Ray needs far longer than we do to give a node up."""
        if running := self._running.pop(name, None):
            running.watcher.cancel()
            self._ray.kill(running.actor)
            self._service.agent_exited(running.route)

    async def close(self) -> None:
        for name in list(self._running):
            self.kill(name)
        self._ray.shutdown()

    async def _watch(self, name: str, outcome: Any) -> None:
        errors = self._ray.exceptions
        try:
            failure = await outcome
        except errors.RayError as error:
            failure = None
            if isinstance(error, errors.RayTaskError) or getattr(error, "actor_init_failed", False):
                failure = (
                    f"{str(error).strip().splitlines()[-1]}\n"
                    "Every node needs this release of h2swarm, in the environment that runs Ray."
                )
        if failure is not None:
            reason = f"Agent {name!r} failed on its Ray node: {failure}"
            self._service.agent_failed(name, RunError(reason))
        self.kill(name)


def connect(address: str | None) -> ModuleType:
    """The module `ray`, joined to the cluster whose head is there, or else to Ray's `auto`."""
    address = address or os.environ.get("RAY_ADDRESS") or "auto"
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    # Or Ray tries for many minutes to reach the head of a cluster that has gone.
    os.environ.setdefault("RAY_NUM_REDIS_GET_RETRIES", "2")
    try:
        import ray
    except ImportError:
        raise InputError(
            "--backend ray needs Ray. Install it with `pip install 'h2swarm[ray]'`."
        ) from None
    # Ray prints a node's death on standard output, which is the result's, and has no switch for it.
    ray._private.worker.print_to_stdstream = _relay
    if address != "auto":
        address = _reachable_head(address)
    try:
        ray.init(
            address, include_dashboard=False, log_to_driver=False, logging_level=logging.CRITICAL
        )
    except ConnectionError:
        where = "" if address == "auto" else f" at {address}"
        raise InputError(
            f"Found no Ray cluster{where} that lets this process in. {_HOW_TO_START}"
        ) from None
    except (RuntimeError, ray.exceptions.RayError) as error:  # another version, or no token
        raise InputError(f"The Ray cluster refuses this process: {error}") from None
    module: ModuleType = ray
    return module


def _relay(news: dict[str, Any], **_: object) -> None:
    log.warning("Ray says: %s", "\n".join(news["lines"]))


def _reachable_head(text: str) -> str:
    if text.startswith("ray://"):
        raise InputError(
            "A ray:// address is Ray Client's, and agents could not reach a coordinator outside "
            "the cluster. Run this on one of its nodes, with the head's HOST:PORT."
        )
    head = Address.parse(text, _HEAD_PORT)
    try:
        socket.create_connection((head.host, head.port), timeout=10).close()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"No Ray cluster answers at {text}: {cause}. {_HOW_TO_START}") from None
    return str(head).removeprefix("tcp://")
