"""Which faults leave a coordinated swarm no way forward. Only those excuse a stall."""

import math
from collections.abc import Iterable

from ...protocol.messages import COORDINATOR, MessageFault
from ...protocol.timing import BEATS_PER_TIMEOUT
from ..coordinator.loss import POLICIES
from ..coordinator.supervisor import Supervisor
from ..faults.schedule import Schedule

_HOPELESS_LOSS = 0.6
"""From this share on, a whole time-out of heartbeats is lost every few seconds."""
_HOPELESS_PACKET_LOSS = 0.3
"""From this share on, TCP's back-off silences a link for a time-out again and again."""
_FRAME_BYTES = 200


def no_way_forward(coordinator: Supervisor, schedule: Schedule) -> bool:
    options, roles = coordinator.options, coordinator.roles
    if coordinator.plan is None:  # no noisy follower reaches a leader
        return True
    timeout, policy = options.heartbeat_timeout, POLICIES[options.on_loss]
    inflicted = {name: schedule.orders(name, roles).faults for name in (*roles, COORDINATOR)}
    if schedule.motion and any(inflicted.values()):  # edges may change faster than epochs open
        return True
    for fault in schedule.faults.values():
        recurs = fault.every is not None and coordinator.run_state.time < fault.until
        if recurs and (fault.every or 0) - (fault.duration or 0) < 2 * timeout:  # with no rest
            return True

    cut = set()
    for receiver, faults in inflicted.items():
        for sender in inflicted.keys() - {receiver}:
            acting = [f for f in faults if f.senders is None or sender in f.senders]
            if _loss(acting) == 1:
                cut.add((sender, receiver))
            elif _is_hopeless(acting, len(roles), timeout, options.stall_timeout):
                return True
    # A cut between two agents can be gone round. One to the coordinator loses the agent,
    # unless its heartbeats still arrive, so that it is waited for.
    unheard = {role for role in roles if (role, COORDINATOR) in cut}
    if any((COORDINATOR, role) in cut and role not in unheard for role in roles):
        return True

    struck = [f for f in schedule.begun if f.kind in ("kill", "pause")]
    if (struck or cut) and options.stall_timeout <= 2 * timeout:  # too short to find out
        return True
    # A restart mends a pause, and a kill once its duration is over.
    lasting = [f for f in struck if not policy.restarts or (f.kind == "kill" and f.duration)]
    down = {agent.name for agent in coordinator.agents() if agent.health in ("lost", "missing")}
    gone = unheard | (down & {name for fault in lasting for name in fault.receivers or ()})
    return bool(gone) and (policy.waits or coordinator.gathering or gone.issuperset(roles))


def _loss(faults: Iterable[MessageFault]) -> float:
    return 1 - math.prod(
        1 - f.rate for f in faults if f.kind in ("drop", "burst", "corrupt", "loss")
    )


def _is_hopeless(faults: list[MessageFault], agents: int, timeout: float, stall: float) -> bool:
    """Whether a link works, but too badly to keep its agents members or to finish a round."""
    burst = max((f.length for f in faults if f.kind == "burst" and f.rate), default=0)
    delay = sum(f.delay + f.jitter for f in faults if f.kind in ("delay", "reorder"))
    a_frame = sum(f.delay * {"slow": 1, "bandwidth": _FRAME_BYTES}.get(f.kind, 0) for f in faults)
    return (
        _loss(faults) >= _HOPELESS_LOSS
        or _loss(f for f in faults if f.kind == "loss") >= _HOPELESS_PACKET_LOSS - 1e-9
        or burst >= BEATS_PER_TIMEOUT
        or delay >= min(timeout / 2, stall / (4 * agents))
        or a_frame * agents * BEATS_PER_TIMEOUT >= timeout  # heartbeats alone fill the queue
    )
