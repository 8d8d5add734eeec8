"""What the coordinator tells those who ask: people, clients and robots."""

from __future__ import annotations

import json
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import listing
from ...core.network.formats.document import to_document
from ...protocol import messages as m
from ..state.run_state import Committed, RunState

if TYPE_CHECKING:
    from .machine import Coordinator

RECENT_EVENTS = 20


def report(coordinator: Coordinator, query: m.Query, now: float) -> m.Status:
    run_state, outcome = coordinator.run_state, coordinator.outcome
    last = run_state.committed
    known = (query.run, query.round) == (run_state.run, run_state.round)
    recent = reversed(list(islice(reversed(run_state.events), RECENT_EVENTS)))
    phase = phase_of(coordinator)
    return m.Status(
        *run_state.stamp(),
        phase=phase,
        waiting_for=waiting_for(coordinator) if phase == "waiting" else None,
        error=str(outcome.error) if outcome and outcome.error else None,
        method=coordinator.plan.method if coordinator.plan else "none",
        converged=bool(run_state.current and run_state.current.converged),
        agents=coordinator.crew.health(now),
        parked=run_state.topology.parked,
        events=tuple(m.EventStatus(e.time, e.round, e.kind, e.text, e.duration) for e in recent),
        messages=run_state.traffic.sent,
        resends=run_state.traffic.resent,
        rejected=run_state.traffic.rejected,
        committed=_round_status(last) if last and not known else None,
    )


def _round_status(last: Committed) -> m.RoundStatus:
    network = json.dumps(to_document(last.network))
    figures = last.h2_squared, last.objective, last.gap
    return m.RoundStatus(*figures, last.epoch, last.method, last.converged, network)


def phase_of(coordinator: Coordinator) -> m.Phase:
    epoch, crew = coordinator.epoch, coordinator.crew
    if coordinator.outcome:
        return "ended"
    if coordinator.idle:
        return "idle"
    whole = epoch and not epoch.unlinked and crew.roster.members.keys() >= epoch.hosts.keys()
    return "running" if whole and not crew.cuts and not coordinator.stalled else "waiting"


def waiting_for(coordinator: Coordinator) -> str:
    """What keeps the next round from being committed, as the object of "waiting for"."""
    epoch, crew = coordinator.epoch, coordinator.crew
    if coordinator.plan is None:
        return "a noisy follower to be linked to a leader"
    if epoch is None or not crew.roster.members.keys() >= epoch.hosts.keys():
        if vacant := crew.vacant:
            return f"{len(vacant):,} of {len(crew.needed):,} agents: {listing(vacant, 12)}"
        return "the next epoch"
    if pairs := sorted({tuple(sorted(pair)) for pair in crew.cuts}):
        links = ", ".join(f"{a!r} and {b!r}" for a, b in pairs[:6])
        return f"a connection between {links}{' and more' * (len(pairs) > 6)}"
    if unlinked := [name for route, name in epoch.hosts.items() if route in epoch.unlinked]:
        return f"{listing(unlinked)} to hear from all peers"
    return f"the reports of round {epoch.done + 1} from {listing(list(epoch.unreported()))}"


def weights_of(follower: str, run_state: RunState) -> m.Weights:
    """Parallel edges to one neighbour add up. A parked follower has no neighbours."""
    assert run_state.committed is not None
    if run_state.topology.network is None:  # no round will come to say so
        return m.Weights(*run_state.stamp(run_state.origin), (), (), 0.0, False)
    network = run_state.committed.network
    totals: dict[str, float] = {}
    own = network.index.get(follower, -1)
    for e, side in np.argwhere(network.ends == own).tolist():
        neighbour = network.followers[network.ends[e, 1 - side]]
        totals[neighbour] = totals.get(neighbour, 0.0) + float(network.weights[e])
    return m.Weights(
        *run_state.stamp(),
        neighbours=tuple(totals),
        weights=tuple(totals.values()),
        leader_weight=float(network.grounding[own]) if own >= 0 else 0.0,
        converged=run_state.committed.converged,
    )
