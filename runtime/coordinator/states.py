"""The states of the coordinator, and every transition between them.

An epoch is one plan on one set of agents. When either changes, a new epoch starts from the last
committed weights. Since a round is a pure function of its weights, that is all of recovery.
"""

from enum import Enum

from ...protocol.messages import Phase


class State(Enum):
    WAITING = "no epoch is open: agents are missing, or no follower reaches a leader"
    LINKING = "the shares are out, and some agent has yet to hear all of its peers"
    RUNNING = "collects the reports, and commits each round that is whole"
    IDLE = "nothing to compute, and stays up for changes; epochs still follow the agents"
    ENDED = "tells the agents to stop, and waits for their goodbyes"


class Trigger(Enum):
    EPOCH_OPENED = "every share has an agent"
    ALL_LINKED = "every agent has heard all of its peers"
    EPOCH_CLOSED = "an agent turns out to hold another share than it was given"
    NETWORK_CHANGED = "by a client, an injected fault or the loss of a vehicle"
    NOTHING_TO_DO = "the stopping rule is met, or all are parked and a change may yet come"
    OBSERVING = "an observer of gossip, which opens no epochs, has followers to watch"
    END = "the run is over, well or badly"


_WORKING = State.WAITING, State.LINKING, State.RUNNING
_LIVE = *_WORKING, State.IDLE

TRANSITIONS: dict[tuple[State, Trigger], State] = {
    **{(state, Trigger.EPOCH_OPENED): State.LINKING for state in _WORKING},
    (State.LINKING, Trigger.ALL_LINKED): State.RUNNING,
    **{(state, Trigger.EPOCH_CLOSED): State.WAITING for state in _WORKING},
    **{(state, Trigger.NOTHING_TO_DO): State.IDLE for state in _LIVE},
    (State.IDLE, Trigger.EPOCH_OPENED): State.IDLE,
    (State.IDLE, Trigger.ALL_LINKED): State.IDLE,
    (State.IDLE, Trigger.EPOCH_CLOSED): State.IDLE,
    **{(state, Trigger.NETWORK_CHANGED): State.WAITING for state in _LIVE},
    **{(state, Trigger.OBSERVING): State.RUNNING for state in _LIVE},
    **{(state, Trigger.END): State.ENDED for state in _LIVE},
}

PHASES: dict[State, Phase] = {
    State.WAITING: "waiting",
    State.LINKING: "waiting",
    State.RUNNING: "running",
    State.IDLE: "idle",
    State.ENDED: "ended",
}
"""What a client is told."""
