"""Which method a swarm takes, and why."""

import math
from dataclasses import replace

from ...core.circuit.tree.decomposition import why_not_tree
from ...core.errors import InputError, counted
from ...core.network.model import Network
from .blocks import block_plan
from .round import MAX_STEPS, Plan, sweep_plan, tree_plan

_MANY_TREES = 5
_TALL = 8
"""With so many trees, or one so many times as tall as a balanced one, the sweep is much faster."""


def make_plan(network: Network, method: str, agents: int | None = None) -> Plan:
    """`auto` takes the paper's method where it applies, and otherwise the sweep. A sweep that is
    too large for a step at each follower goes in blocks, if it is packed on `agents`."""
    reason = "as asked."
    if method in ("auto", "tree"):
        if (obstacle := _why_not_tree(network)) is None:
            plan = tree_plan(network)
            return replace(plan, reason=reason if method == "tree" else _why_tree(network, plan))
        if method == "tree":
            raise InputError(obstacle)
        cause = obstacle.split(" Use --method")[0]
        reason = cause[0].lower() + cause[1:]
    if method != "blocks":
        if stars := sweep_plan(network):
            return replace(stars, reason=reason)
        reason = "the network is too large for a step at each follower."
    if agents is None:
        cause = "Blocks need packed agents"
        if method != "blocks":
            cause = f"{network!r} is too large for an agent at each follower"
        raise InputError(
            f"{cause}. Pack the swarm with --agents, or use `h2swarm optimize`, which takes it in "
            "one process."
        )
    return block_plan(network, agents, reason)


def _why_not_tree(network: Network) -> str | None:
    leaves = len(network.weights) + len(network.inputs)
    obstacle = why_not_tree(network) if 6 * leaves <= MAX_STEPS else None
    if obstacle is None and 6 * leaves * len(network.noisy) > MAX_STEPS:
        return (
            f"{counted(len(network.noisy), 'tree')} of {leaves:,} leaves would be too much for a "
            "swarm. Use --method sweep, whose cost does not grow with the inputs."
        )
    return obstacle


def _why_tree(network: Network, plan: Plan) -> str:
    reason = "the network is series-parallel from every input, and the noise is on inputs."
    if len(plan.trees) >= _MANY_TREES:
        return f"{reason} With {len(plan.trees)} trees, --method sweep is several times faster."
    if plan.height > _TALL * math.log2(2 * len(network.followers)):
        return f"{reason} With trees {plan.height:,} tall, --method sweep is several times faster."
    return reason
