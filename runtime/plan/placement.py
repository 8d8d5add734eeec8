"""Which agent computes which steps.

A placement gives each step a *seat*: a follower's name, a tree node's, or `agent-3` when packed.
An agent holds one seat, and may cover others whose agents are lost.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...core.network.model import Network
from ...protocol.messages import Peer, Share, Step
from ..options import SwarmOptions
from .round import Plan


def seat_steps(plan: Plan, network: Network, options: SwarmOptions) -> list[str]:
    """The seat of each step."""
    if options.agents is not None:
        seats = _packed(network, options.agents)
        return [seats[home] for home in plan.homes]
    if options.placement == "tree-node" and plan.method == "tree":
        return plan.tree_nodes
    return [network.followers[home] for home in plan.homes]


def packed_seats(agents: int) -> list[str]:
    return [f"agent-{number}" for number in range(1, agents + 1)]


def _packed(network: Network, agents: int) -> dict[int, str]:
    """Equal runs of an order that keeps neighbours close, so that few signals cross a socket."""
    from scipy.sparse import coo_array, csgraph  # slow to load

    count = len(network.followers)
    seats = packed_seats(agents := min(agents, count))
    links = coo_array((network.weights, tuple(network.ends.T)), shape=(count, count))
    order = csgraph.reverse_cuthill_mckee(links.tocsr()).tolist()
    return {follower: seats[i * agents // count] for i, follower in enumerate(order)}


def make_shares(
    plan: Plan, hosts: Sequence[str], addresses: Mapping[str, str], weights: Sequence[float]
) -> dict[str, Share]:
    """Cut a plan into shares, given the agent that hosts each step."""
    steps: dict[str, list[Step]] = defaultdict(list)
    makers: dict[int, str] = {}
    for step, host in zip(plan.steps, hosts, strict=True):
        steps[host].append(step)
        makers.update(dict.fromkeys(step.outputs, host))

    imports: dict[str, dict[str, tuple[int, ...]]] = {host: {} for host in steps}
    for host, own in steps.items():
        wanted = defaultdict(list)
        for signal in sorted({signal for step in own for signal in step.inputs}):
            if makers[signal] != host:
                wanted[makers[signal]].append(signal)
        for maker, signals in wanted.items():
            imports[host][maker] = tuple(signals)
            imports[maker].setdefault(host, ())  # peers know each other, whichever way signals go

    def peer(host: str, other: str) -> Peer:
        signals = imports[host][other]
        sizes = tuple(plan.sizes.get(signal, 0) for signal in signals)
        return Peer(other, addresses[other], imports[other][host], signals, sizes)

    return {
        host: Share(
            steps=tuple(own),
            peers=tuple(peer(host, other) for other in imports[host]),
            reported=tuple(s for step in own for s in step.outputs if s < plan.reported),
            weights=tuple(weights[step.outputs[0]] for step in own if step.kind == "update"),
        )
        for host, own in steps.items()
    }
