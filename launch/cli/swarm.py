"""`demo`, `run` and `coordinator`: three ways to start the same job."""

from pathlib import Path
from typing import Any

import click

from ...core.errors import InputError
from ...core.network.generators import demo_network
from ...runtime.transport.addresses import DEFAULT_PORT, Address
from ...runtime.transport.coordinator_service import Hosts
from ...runtime.transport.security import Keys, find_keys
from ..backends.processes import LocalHosts
from ..embedding.swarm import LOOPBACK
from .connection import insecure_option, secret_option
from .files import network_argument, out_option
from .job import Job, announce_agents_command, announce_clients_command
from .moving import moving_network, moving_option, moving_plan
from .settings import json_option, settings_options
from .swarm_options import backend_options, layout_options, service_options, stacked

DEMO_PACE = 1.0
"""Seconds a round, while the page is on."""

_launching_options = stacked(
    settings_options,
    layout_options(launches=True),
    service_options,
    backend_options,
    secret_option,
    json_option,
    out_option,
)


@click.command()
@moving_option
@_launching_options
def demo(moving: bool, pace: float | None, controls: bool | None, **arguments: Any) -> int:
    """Run a built-in network of 12 followers and 3 leaders as a swarm on this machine.

    \b
    Examples:
      h2swarm demo
      h2swarm demo --dashboard 127.0.0.1:8080 --follow
      h2swarm demo --moving --dashboard 127.0.0.1:8080
      h2swarm demo --placement tree-node
    """
    if moving:
        endless = bool(arguments["dashboard"] or arguments["follow"])
        arguments["faults"] = moving_plan(arguments["faults"], endless=endless)
    elif pace is None and arguments["dashboard"] and arguments["options"].method != "gossip":
        pace = DEMO_PACE
    network = moving_network() if moving else demo_network()
    return _launch(network=network, pace=pace, controls=controls is not False, **arguments)


@click.command()
@network_argument
@_launching_options
def run(**arguments: Any) -> int:
    """Optimise the network in FILE with a swarm of processes on this machine.

    \b
    Examples:
      h2swarm run ladder.json --out optimised.json
      h2swarm run grid.graphml --leaders 0 --noise all --rule monotone --agents 2
      h2swarm run ladder.json --faults plan.toml --backend virtual
    """
    return _launch(**arguments)


@click.command()
@network_argument
@click.option(
    "--bind",
    metavar="tcp://HOST:PORT",
    default=f"tcp://127.0.0.1:{DEFAULT_PORT}",
    show_default=True,
    help="Where agents connect. Use the host 0.0.0.0 for all of this machine's addresses.",
)
@secret_option
@insecure_option
@settings_options
@layout_options(launches=False)
@service_options
@json_option
@out_option
def coordinator(bind: str, secret_file: Path | None, insecure: bool, **arguments: Any) -> int:
    """Wait for an agent per follower of FILE, or for --agents K, and run them.

    It prints the line to paste on each host.

    \b
    Examples:
      h2swarm coordinator lab.json --bind tcp://0.0.0.0:7400 --secret-file swarm.secret
      h2swarm coordinator lab.json --agents 2 --state journal --follow
    """
    job = Job.of(**arguments)
    return job.serve(
        Address.parse(bind),
        find_keys(secret_file=secret_file),
        lambda service: announce_agents_command(service, secret_file) if job.hints else None,
        insecure=insecure,
    )


def _launch(
    backend: str,
    ray_address: str | None,
    bind: str | None,
    secret_file: Path | None,
    **arguments: Any,
) -> int:
    if ray_address is not None and backend != "ray":
        raise InputError("--ray-address is for --backend ray. Add that, or leave this out.")
    job = Job.of(simulated=backend == "virtual", **arguments)
    if backend == "virtual":
        if bind or job.dashboard:
            raise InputError("A simulation has no ports. Leave out --bind and --dashboard.")
        return job.simulate()
    hosts: Hosts = LocalHosts()
    address = LOOPBACK
    if backend == "ray":
        from ..backends.ray_hosts import RayHosts

        hosts = cluster = RayHosts(ray_address)
        address = cluster.bind_address()
    own_keys = find_keys(secret_file=secret_file)
    return job.serve(
        address if bind is None else Address.parse(bind),
        own_keys or Keys.throwaway(),
        lambda service: announce_clients_command(service, secret_file, own_keys is not None),
        hosts=hosts,
    )
