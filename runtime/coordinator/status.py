"""What the coordinator tells those who ask: people, clients and robots."""

import json
import math
from collections.abc import Iterator
from dataclasses import astuple
from itertools import islice

from ...core.errors import listing
from ...core.network.formats.document import to_document
from ...protocol import messages as m
from ..state.run_state import Committed, RunState
from .epoch import Epoch
from .loss import Losses
from .membership import Membership

RECENT_EVENTS = 20


def report(
    run: RunState,
    query: m.Query,
    phase: m.Phase,
    waiting_for: str,
    error: str | None,
    method: str,
    agents: tuple[m.AgentStatus, ...],
) -> m.Status:
    known = (query.run, query.round) == (run.run, run.round)
    recent = reversed(list(islice(reversed(run.events), RECENT_EVENTS)))
    return m.Status(
        *run.stamp(),
        phase=phase,
        waiting_for=waiting_for if phase == "waiting" else None,
        error=error,
        method=method,
        converged=run.converged,
        agents=agents,
        parked=run.topology.parked,
        events=tuple(m.EventStatus(*astuple(event)) for event in recent),
        messages=run.traffic.sent,
        resends=run.traffic.resent,
        rejected=run.traffic.rejected,
        committed=_round_status(run.committed) if run.committed and not known else None,
    )


def _round_status(last: Committed) -> m.RoundStatus:
    network = json.dumps(to_document(last.network))
    figures = last.h2_squared, last.objective, last.gap
    return m.RoundStatus(*figures, last.epoch, last.method, last.converged, network)


def agents(
    run: RunState, membership: Membership, losses: Losses, quiet_since: float
) -> Iterator[m.AgentStatus]:
    """The health of the agent in each role, and then of the spares."""
    parked = set(run.topology.parked)
    spares = [member for member in membership.members.values() if member.gets_role_at is None]
    holders = [(role, membership.by_role.get(role)) for role in membership.roles]
    for name, member in (*holders, *((s.name, s) for s in spares if s.role is None)):
        health: m.Health
        if member is None:
            health = "lost" if name in losses.lost else "parked" if name in parked else "missing"
        elif member.heard < quiet_since:
            health = "quiet"
        else:
            health = "spare" if member.role is None else "parked" if name in parked else "up"
        yield m.AgentStatus(name, health, member.heartbeat.address if member else None)


def waiting_for(epoch: Epoch | None, membership: Membership, losses: Losses) -> str:
    """What keeps the next round from being committed. `epoch` is None if it lacks an agent."""
    if not losses.needed:
        return "a noisy follower to be linked to a leader"
    if epoch is None:
        if vacant := losses.vacant:
            return f"{len(vacant):,} of {len(losses.needed):,} agents: {listing(vacant, 12)}"
        return "the next epoch"
    if epoch.is_blocked:
        return "an epoch that goes round a blocked link"
    hosts = [membership.members[route] for route in epoch.hosts if route in epoch.unlinked]
    if rejecting := [
        h.name for h in hosts if h.has_share_since == math.inf and h.heartbeat.rejected
    ]:
        return f"{listing(rejecting)} to accept a share, which may need a newer release of h2swarm"
    if unlinked := [host.name for host in hosts]:
        return f"{listing(unlinked)} to hear from all peers"
    late = [epoch.hosts[route] for route in epoch.rounds.unreported()]
    return f"the reports of round {epoch.rounds.window.committed + 1} from {listing(late)}"
