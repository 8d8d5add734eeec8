"""A Compose file for a network: a coordinator, and a container for each agent.

The file stands alone, with the network inside it, and keeps to what both Compose v2 and
docker-compose 1.29 understand. It is written from a template, because people read and edit it.
"""

import hashlib
import json
import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import yaml

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import InputError, logger
from ...core.network.formats.document import to_document
from ...core.network.generators import demo_network
from ...core.network.model import Network
from ...runtime.gossip.world import World
from ...runtime.options import Method, SwarmOptions
from ...runtime.plan.placement import first_roles
from ...runtime.state.topology import Topology
from ...runtime.transport.addresses import DEFAULT_PORT

log = logger(__name__)

MAX_CONTAINERS = 1_000
"""A Linux bridge has 1,023 ports."""

# All containers share Linux's ARP table. Each needs up to this many entries in a sparse network.
_ARP_TABLE = 1_024
_ARP_ENTRIES_EACH = 7

# Linux gives a process 128 KiB for each variable, and 2 MiB for all of them.
_PART_BYTES = 100_000
_MOST_PARTS = 15

_SECRET = "/secret/swarm.secret"
_PAGE_PORT = "${H2SWARM_PORT:-8080}"

_COORDINATOR = f"tcp://coordinator:{DEFAULT_PORT}"
_AGENT = (
    *("agent", f"--connect={_COORDINATOR}", f"--secret-file={_SECRET}"),
    *(f"--port={DEFAULT_PORT + 1}", "--retry-for=inf"),
)
_GOSSIP = "gossip", f"--observer={_COORDINATOR}", "--obey", f"--secret-file={_SECRET}"

_TEMPLATE = """\
# Written by `h2swarm compose`. Start it with `docker compose up`.
#
#   H2SWARM_PORT     the live page's port on this machine's loopback
#   H2SWARM_IMAGE    the image's name
#   H2SWARM_SOURCE   a checkout of h2swarm, to build the image if there is none
#   H2SWARM_BASE     the image to build it on

x-container: &container
  image: ${{H2SWARM_IMAGE:-h2swarm}}
  pull_policy: never
  init: true
  cap_drop: [ALL]
  # After a crash or a kill from the page, but not after `docker compose kill` or `stop`.
  restart: on-failure

x-agent: &agent
  <<: *container
  entrypoint:
    - h2swarm
{agent_command}
  depends_on:
    coordinator: {{condition: service_healthy}}
  networks: [swarm]
  volumes: ["secret:/secret:ro"]
  healthcheck:
    # Whether it has a connection to the coordinator: {port:04X} is the port, 01 "established".
    test: [CMD, grep, -q, ":{port:04X} 01 ", /proc/net/tcp]
    interval: 10s

services:
  coordinator:
    <<: *container
    build: &build
      context: ${{H2SWARM_SOURCE:-.}}
      args:
        BASE: ${{H2SWARM_BASE:-python:3.12-slim}}
    entrypoint:
      - sh
      - -ec
      - |
        h2swarm secret --out {secret} --keep
        printenv {variables} > /tmp/network.json
        exec h2swarm coordinator /tmp/network.json "$$@"
      - sh
    command:
{arguments}
    networks: [swarm, page]
    ports: ["127.0.0.1:{page_port}:{page_port}"]
    volumes: ["secret:/secret", "journal:/journal"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:{page_port}/healthz")
      interval: 3s
      start_period: 120s
    environment:
      no_proxy: 127.0.0.1
{network}

{agents}
{moving}
networks:
  swarm: {{internal: true}}
  page: {{}}

volumes:
  secret: {{}}
  journal: {{}}
"""

_MOVING = """
  # Not part of plain `up`. `docker compose up moving` runs a swarm that roams and gossips.
  moving:
    <<: *container
    profiles: [moving]
    image: ${H2SWARM_IMAGE:-h2swarm}-moving
    build: *build
    command:
      - demo
      - --moving
      - --dashboard=0.0.0.0:${H2SWARM_MOVING_PORT:-8090}
      - --no-hints
    networks: [page]
    ports: ["127.0.0.1:${H2SWARM_MOVING_PORT:-8090}:${H2SWARM_MOVING_PORT:-8090}"]
"""


def compose_file(
    network: Network,
    settings: OptimizerSettings,
    agents: int | None = None,
    method: Method = "auto",
) -> str:
    """The file's text, in ASCII, with an agent for each follower unless `agents` packs them.

    The demo's file also has the moving demo, as a profile.
    """
    SwarmOptions(method=method, agents=agents)  # which refuses what does not go together
    if gossips := method == "gossip":
        World(Topology.of(network)).check()
    roles = first_roles(network, SwarmOptions(agents=agents))
    if len(roles) > MAX_CONTAINERS:
        raise InputError(
            f"{len(roles):,} containers do not fit on one Docker network, which takes "
            f"{MAX_CONTAINERS:,}. Pack the followers on fewer with --agents."
        )
    if (entries := _ARP_ENTRIES_EACH * len(roles)) > _ARP_TABLE:
        log.warning(
            "%s containers may overflow Linux's ARP table, and then cannot reach each other. Pack "
            "the followers on fewer with --agents, or enlarge it on Docker's host: "
            "`sysctl net.ipv4.neigh.default.gc_thresh2=%d net.ipv4.neigh.default.gc_thresh3=%d`.",
            *(f"{len(roles):,}", entries, 2 * entries),
        )
    parts = {f"NETWORK_{i}": part for i, part in enumerate(_parts(network), start=1)}
    options = [f"--agents={len(roles)}"] if agents else []
    options += [f"--method={method}"] * (method != "auto")
    options += [
        f"--{name.replace('_', '-')}={value}"
        for name, value in asdict(settings).items()
        if value != getattr(OptimizerSettings, name)
    ]
    # A journal is of one problem, and the volume may outlive this file.
    problem = hashlib.sha256(json.dumps([parts, options]).encode()).hexdigest()[:8]
    arguments = [
        f"--bind=tcp://0.0.0.0:{DEFAULT_PORT}",
        f"--secret-file={_SECRET}",
        *[f"--state=/journal/{problem}"] * (not gossips),
        f"--dashboard=0.0.0.0:{_PAGE_PORT}",
        "--dashboard-name=coordinator",
        "--no-hints",
        "--controls",
        "--follow",
        *["--pace=1"] * (not gossips),
        "--stall-timeout=inf",
        # Containers start one after another, and a resumed run must not take the last for lost.
        *[f"--join-timeout={60 + len(roles)}"] * (not gossips),
        *options,
    ]
    return _TEMPLATE.format(
        port=DEFAULT_PORT,
        agent_command="\n".join(f"    - {word}" for word in (_GOSSIP if gossips else _AGENT)),
        page_port=_PAGE_PORT,
        secret=_SECRET,
        variables=" ".join(parts),
        arguments="\n".join(f"      - {argument}" for argument in arguments),
        network="\n".join(
            f"      {variable}: |2\n{textwrap.indent(_literal(part), ' ' * 8)}"
            for variable, part in parts.items()
        ),
        agents="\n".join(map(_agent, service_names(roles), roles)),
        moving=_MOVING if network.edges == demo_network().edges else "",
    )


def service_names(roles: Iterable[str]) -> list[str]:
    """Distinct names that Compose and Docker take, as near to the roles' as may be.

    >>> service_names(["Zoë", "zoe", "$", "coordinator"])
    ['zoe', 'zoe_2', 'follower', 'coordinator_2']
    """
    taken = {"coordinator": None}
    for role in roles:
        plain = unicodedata.normalize("NFKD", role).encode("ascii", "ignore").decode().lower()
        # No hyphens, or Compose could take a service for an extension (`x-…`).
        stem = "_".join(re.findall(r"[a-z0-9]+", plain[:32])) or "follower"
        name, number = stem, 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        taken[name] = None
    return list(taken)[1:]


def _agent(service: str, role: str) -> str:
    # No command line can hold a NUL or half a surrogate pair. That agent takes the role left free.
    word = "--count=1" if re.search("[\0\ud800-\udfff]", role) else f"--name={role}"
    return f"  {_quoted(service)}: {{<<: *agent, command: [{_quoted(word)}]}}"


def _parts(network: Network) -> Sequence[str]:
    """The network's JSON, cut between lines into pieces that each fit in a variable."""
    parts = [""]
    for line in _json_lines(network):
        if len(parts[-1]) + len(line) > _PART_BYTES:
            parts.append("")
        parts[-1] += line + "\n"
    if len(parts) > _MOST_PARTS:
        raise InputError(
            f"This network is over {_MOST_PARTS * _PART_BYTES / 1e6:g} MB as JSON, too large to "
            "stand in a Compose file. Use `h2swarm run`, or `coordinator` and `agent`."
        )
    return [part.rstrip("\n") for part in parts]


def _json_lines(network: Network) -> list[str]:
    """Lines of up to about 90 characters, broken only between the items of a list or an object."""
    lines: list[str] = []
    for key, value in to_document(network).items():
        if isinstance(value, dict):
            items, (left, right) = [json.dumps({k: v})[1:-1] for k, v in value.items()], "{}"
        elif isinstance(value, list):
            items, (left, right) = [json.dumps(item) for item in value], "[]"
        else:
            items, left, right = [json.dumps(value)], "", ""
        lines.append(f'{" " if lines else "{"}"{key}": {left}')
        for item in items:
            if len(lines[-1]) + len(item) > 88:
                lines[-1:] = lines[-1].rstrip(), "   "
            lines[-1] += f"{item}, "
        lines[-1] = f"{lines[-1].removesuffix(', ')}{right},"
    lines[-1] = lines[-1][:-1] + "}"
    return lines


def _quoted(text: str) -> str:
    """Always in quotes, because the two Composes disagree on what else looks like a number."""
    return yaml.safe_dump(_literal(text), default_style='"', width=math.inf).rstrip("\n")


def _literal(text: str) -> str:
    """Safe from Compose's substitution of variables."""
    return text.replace("$", "$$")
