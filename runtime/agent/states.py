"""The states of an agent, and every transition between them.

An agent heartbeats to the coordinator in every state, and is answered with whatever it lacks, so
no single message matters. Only the coordinator's word moves it. Whatever belongs to an older epoch
is dropped before it gets here.
"""

from enum import Enum


class State(Enum):
    JOINING = "no coordinator has answered yet"
    STANDBY = "admitted to a run in which no epoch is open"
    LINKING = "holds a share: pings each peer, and says when all have answered"
    COMPUTING = "runs the share, sends values and reports each round"


class Trigger(Enum):
    STAND_BY = "`Standby`: the epoch is over"
    ASSIGNED = "`Assign` of a newer epoch"
    WINDOW_MOVED = "`Commit` of this epoch, with a newer window"


TRANSITIONS: dict[tuple[State, Trigger], State] = {
    **{(state, Trigger.STAND_BY): State.STANDBY for state in State},
    **{(state, Trigger.ASSIGNED): State.LINKING for state in State},
    (State.LINKING, Trigger.WINDOW_MOVED): State.COMPUTING,
    (State.COMPUTING, Trigger.WINDOW_MOVED): State.COMPUTING,
}
