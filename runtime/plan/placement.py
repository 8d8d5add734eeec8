"""Who computes what.

A placement gives each step a *role*: a follower's name, a tree node's, or `agent-3` when packed.
An agent holds one role, and may stand in for others whose agents are lost.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from ...core.errors import InputError, counted, logger
from ...core.network.model import Network
from ...protocol.messages import Peer, Share, Step
from ..faults.reading import PlanFile
from ..options import MAX_AGENTS, SwarmOptions
from ..state.topology import Topology
from .methods import make_plan
from .round import Plan

log = logger(__name__)

MAX_PROCESSES = 256
"""A launched swarm that would need more is packed, one process to a core."""
SIMULATED_CORES = 8
"""The simulator packs only above `MAX_AGENTS`, and alike everywhere, so that a seed replays."""


def fit_options(
    network: Network,
    options: SwarmOptions,
    faults: PlanFile | None = None,
    *,
    simulated: bool = False,
) -> SwarmOptions:
    """Pack a swarm that is too large to launch, and check the fault plan's names against it."""
    roles = first_roles(network, options)
    packs = options.launches and options.agents is None and options.method != "gossip"
    limit, cores = (MAX_AGENTS, SIMULATED_CORES) if simulated else (MAX_PROCESSES, os.cpu_count())
    if packs and options.method == "blocks":
        options = replace(options, agents=cores or 2)
        roles = first_roles(network, options)
    elif packs and len(roles) > limit:
        if options.on_loss == "remove":
            raise InputError(
                f"--on-loss remove needs a process per follower, and the limit is {limit}. "
                "Use --on-loss reassign, or start `h2swarm coordinator` and its agents yourself."
            )
        options = replace(options, agents=cores or 2)
        log.warning(
            "A process per %s would make %s, and the limit is %d: packed on %s instead. "
            "--agents sets another number.",
            options.placement.replace("-", " "),
            f"{len(roles):,}",
            limit,
            counted(options.agents or 0, "agent"),
        )
        roles = first_roles(network, options)
    if faults is not None:
        options = replace(options, faults=faults.plan(Topology.of(network), roles))
    return options


def first_roles(network: Network, options: SwarmOptions) -> list[str]:
    """The roles with which a swarm starts."""
    if options.agents is not None:
        return _packed_roles(min(options.agents, len(network.followers)))
    if options.per_follower:
        return list(network.followers)
    return list(dict.fromkeys(make_plan(network, "tree").tree_nodes))


def offered_roles(
    needed: Sequence[str], followers: Sequence[str], options: SwarmOptions
) -> list[str]:
    """Those that have steps, and those that stay open without any, as a parked follower's does."""
    standing = followers if options.per_follower else _packed_roles(options.agents or 0)
    return list(dict.fromkeys([*needed, *standing]))


def step_roles(plan: Plan, network: Network, options: SwarmOptions) -> list[str]:
    """The role of each step."""
    if plan.method == "blocks":
        return [_packed_role(home) for home in plan.homes]
    if options.agents is not None:
        roles = _packed(network, options.agents)
        return [roles[home] for home in plan.homes]
    if options.placement == "tree-node" and plan.method == "tree":
        return plan.tree_nodes
    return [network.followers[home] for home in plan.homes]


def stand_ins(needed: Sequence[str], held: Collection[str]) -> dict[str, str]:
    """For each needed role, the held one whose agent computes it: its own, or the least loaded."""
    hosts = {role: role for role in needed if role in held}
    load = Counter(hosts.values())
    for role in needed:
        if role not in hosts:
            hosts[role] = min(held, key=load.__getitem__)
            load[hosts[role]] += 1
    return hosts


def _packed_roles(agents: int) -> list[str]:
    return [_packed_role(number) for number in range(agents)]


def _packed_role(number: int) -> str:
    return f"agent-{number + 1}"


def _packed(network: Network, agents: int) -> dict[int, str]:
    """Equal runs of an order that keeps neighbours close, so that few signals cross a socket."""
    from scipy.sparse import coo_array, csgraph  # slow to load

    count = len(network.followers)
    roles = _packed_roles(agents := min(agents, count))
    links = coo_array((network.weights, tuple(network.ends.T)), shape=(count, count))
    order = csgraph.reverse_cuthill_mckee(links.tocsr()).tolist()
    return {follower: roles[i * agents // count] for i, follower in enumerate(order)}


def role_links(plan: Plan, roles: Sequence[str], network: Network) -> list[tuple[str, str]]:
    """The pairs of roles that trade signals, or whose followers are neighbours."""
    makers = {s: role for step, role in zip(plan.steps, roles, strict=True) for s in step.outputs}
    steps = zip(plan.steps, roles, strict=True)
    trading = ((makers[signal], role) for step, role in steps for signal in step.inputs)
    return list(dict.fromkeys([*trading, *((a, b) for a, b, _ in network.edges)]))


def make_shares(
    plan: Plan,
    hosts: Sequence[str],
    addresses: Mapping[str, str],
    weights: Sequence[float],
    path: Callable[[str, str], Sequence[str]] | None = None,
) -> dict[str, Share]:
    """Cut a plan into shares, given the agent that hosts each step, and the way between two."""
    steps: dict[str, list[Step]] = defaultdict(list)
    makers: dict[int, str] = {}
    for step, host in zip(plan.steps, hosts, strict=True):
        steps[host].append(step)
        makers.update(dict.fromkeys(step.outputs, host))

    imports: dict[str, dict[str, set[int]]] = {host: {} for host in steps}
    for host, own in steps.items():
        for signal in sorted({signal for step in own for signal in step.inputs}):
            if (maker := makers[signal]) != host:
                for sender, receiver in pairwise(path(maker, host) if path else (maker, host)):
                    imports[receiver].setdefault(sender, set()).add(signal)
                    imports[sender].setdefault(receiver, set())  # peers know each other

    def peer(host: str, other: str) -> Peer:
        signals, exports = tuple(sorted(imports[host][other])), tuple(sorted(imports[other][host]))
        sizes = tuple(plan.sizes.get(signal, 0) for signal in signals)
        return Peer(other, addresses[other], exports, signals, sizes)

    return {
        host: Share(
            steps=tuple(own),
            peers=tuple(peer(host, other) for other in imports[host]),
            reported=tuple(s for step in own for s in step.outputs if s < plan.reported),
            weights=tuple(weights[step.outputs[0]] for step in own if step.updates),
        )
        for host, own in steps.items()
    }
