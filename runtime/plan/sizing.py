"""Settle a swarm's options against its network, before anything starts."""

import os
from dataclasses import replace

from ...core.errors import InputError, counted, logger
from ...core.network.model import Network
from ..faults.reading import PlanFile
from ..options import SwarmOptions
from ..state.topology import Topology
from .placement import packed_seats, seat_steps
from .round import make_plan

log = logger(__name__)

MAX_PROCESSES = 256
"""A launched swarm that would need more is packed, one process to a core."""


def fit_options(
    network: Network, options: SwarmOptions, faults: PlanFile | None = None
) -> SwarmOptions:
    """Pack a swarm that is too large to launch, and check the fault plan's names against it."""
    seats = _seats(network, options)
    if options.launches and options.agents is None and len(seats) > MAX_PROCESSES:
        if options.on_loss == "remove":
            raise InputError(
                f"--on-loss remove needs a process per follower, and the limit is {MAX_PROCESSES}. "
                "Use --on-loss reassign, or start `h2swarm coordinator` and its agents yourself."
            )
        options = replace(options, agents=os.cpu_count() or 2)
        log.warning(
            "A process per %s would make %s, and the limit is %d: packed on %s instead. "
            "--agents sets another number.",
            options.placement.replace("-", " "),
            f"{len(seats):,}",
            MAX_PROCESSES,
            counted(options.agents or 0, "agent"),
        )
        seats = _seats(network, options)
    if faults is not None:
        options = replace(options, faults=faults.plan(Topology.of(network), seats))
    return options


def _seats(network: Network, options: SwarmOptions) -> list[str]:
    if options.agents is not None:
        return packed_seats(min(options.agents, len(network.followers)))
    if options.per_follower:
        return list(network.followers)
    return list(dict.fromkeys(seat_steps(make_plan(network, "tree"), network, options)))
