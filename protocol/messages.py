"""Every message of the protocol. docs/protocol.md tells when each is sent.

On the wire a record is the array of its fields in the order written here, so any change to a
field needs a new `codec.VERSION`.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

COORDINATOR = "<coordinator>"
"""The coordinator's name as a sender."""

WINDOW = 8
"""How many rounds past the last commit the agents may compute."""

Stamp: TypeAlias = tuple[str, int, int, str]
StepKind: TypeAlias = Literal[
    "constant",
    "leaf-resistance",
    "series-resistance",
    "parallel-resistance",
    "h2-term",
    "series-current",
    "parallel-current",
    "leaf-voltage",
    "series-voltage",
    "parallel-voltage",
    "squares",
    "eliminate",
    "restore",
    "update",
]
Action: TypeAlias = Literal[
    "add-edge",
    "remove-edge",
    "add-follower",
    "remove-follower",
    "add-leader-link",
    "remove-leader-link",
    "restart",
]
Health: TypeAlias = Literal["up", "quiet", "missing", "lost", "parked", "spare"]
Phase: TypeAlias = Literal["waiting", "running", "idle", "ended"]


# The parts of messages


@dataclass(frozen=True, slots=True)
class Star:
    """A follower at the moment of its elimination. Its last link is the one to ground."""

    links: int
    grounding: float
    noisy: bool
    edges: tuple[int, ...]
    """For each edge that the follower owns, the link that it is part of."""
    children: tuple[tuple[int, ...], ...]
    """For each child: of its links but the first, which leads here, the same neighbour's here."""


@dataclass(frozen=True, slots=True)
class Step:
    """A pure function, run once a round. A signal is a numbered value of that round."""

    kind: StepKind
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    constant: float | None = None
    star: Star | None = None


@dataclass(frozen=True, slots=True)
class Peer:
    name: str
    address: str
    exports: tuple[int, ...]
    """The signals to send it."""
    imports: tuple[int, ...]
    """The signals to expect from it."""
    sizes: tuple[int, ...]
    """For each import: how many dual numbers it holds, or 0 for one plain number."""


@dataclass(frozen=True, slots=True)
class Share:
    """One agent's part of a round."""

    steps: tuple[Step, ...] = ()
    peers: tuple[Peer, ...] = ()
    reported: tuple[int, ...] = ()
    weights: tuple[float, ...] = ()
    """The first weight of each `update` step, in the steps' order."""


@dataclass(frozen=True, slots=True)
class UpdateRule:
    rule: Literal["sqrt-decay", "monotone"]
    penalty: float
    min_weight: float
    max_weight: float | None
    origin: int
    """The round whose update has t = 1."""


@dataclass(frozen=True, slots=True)
class MessageFault:
    """What an injected fault does to the messages that arrive from `senders`, or from anyone."""

    kind: Literal["drop", "duplicate", "reorder", "corrupt", "delay", "burst", "slow"]
    senders: tuple[str, ...] | None
    rate: float
    delay: float
    jitter: float
    length: float


@dataclass(frozen=True, slots=True)
class Edit:
    """One change to the network."""

    action: Action
    names: tuple[str, ...] = ()
    weight: float = 1.0


@dataclass(frozen=True, slots=True)
class AgentStatus:
    name: str
    health: Health
    address: str | None


@dataclass(frozen=True, slots=True)
class EventStatus:
    time: float
    round: int
    kind: str
    text: str
    duration: float


@dataclass(frozen=True, slots=True)
class RoundStatus:
    h2_squared: float
    objective: float
    gap: float
    epoch: int
    method: str
    converged: bool
    network: str
    """With the round's weights, as the text of a JSON network file."""


@dataclass(frozen=True, slots=True)
class Message:
    """The stamp that every message begins with."""

    run: str
    epoch: int
    round: int
    sender: str


# From agent to agent


@dataclass(frozen=True, slots=True)
class Values(Message):
    """Signals of one round. Their numbers follow one another, a dual number taking two places."""

    signals: tuple[int, ...]
    numbers: tuple[float, ...]
    resent: bool


@dataclass(frozen=True, slots=True)
class Ping(Message):
    """Shows that the link works."""


# From agent to coordinator


@dataclass(frozen=True, slots=True)
class Heartbeat(Message):
    """All there is to know about an agent. The first is its request to join."""

    route: str
    """Its own. ZeroMQ gives another to frames that wait on a connection since replaced."""
    serial: int
    name: str | None
    address: str
    wants_weights: bool
    linked: bool
    """Whether it has heard from every peer of this epoch."""
    unheard: tuple[str, ...]
    """The peers that have been silent for the time-out."""
    echo: str | None
    """The rival of a `Challenge`, once."""
    leaving: bool
    sent: int
    resent: int
    rejected: int


@dataclass(frozen=True, slots=True)
class Report(Message):
    """Every step of the round is done, and these are the share's reported signals."""

    numbers: tuple[float, ...]
    repaired: bool
    """Whether the round needed a resent message, so that its duration says nothing."""


@dataclass(frozen=True, slots=True)
class Samples(Message):
    """The answer to `Inspect`."""

    signals: tuple[int, ...]
    numbers: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Failure(Message):
    """The round cannot be computed, now or ever."""

    reason: str


# From coordinator to agent


@dataclass(frozen=True, slots=True)
class Standby(Message):
    """You have joined, and no epoch is open: the stamp names the last that was."""

    name: str
    timeout: float


@dataclass(frozen=True, slots=True)
class Assign(Message):
    """Your share of the epoch, which starts at the stamp's round."""

    name: str
    timeout: float
    patience: float
    update: UpdateRule
    share: Share


@dataclass(frozen=True, slots=True)
class Commit(Message):
    """Every agent is done with the stamp's round. Compute the rounds up to `horizon`."""

    horizon: int
    patience: float
    """The seconds without progress after which to resend."""


@dataclass(frozen=True, slots=True)
class Weights(Message):
    """One follower's committed weights, for an agent that wants them."""

    neighbours: tuple[str, ...]
    weights: tuple[float, ...]
    leader_weight: float
    converged: bool


@dataclass(frozen=True, slots=True)
class Challenge(Message):
    """Another agent claims your name. Echo it to show that you are alive."""

    rival: str


@dataclass(frozen=True, slots=True)
class Inspect(Message):
    """Send what you hold of the round's signals from `first` up to, but not including, `end`."""

    first: int
    end: int


@dataclass(frozen=True, slots=True)
class Faults(Message):
    """The message faults to inflict on what you receive, in place of any before."""

    seed: int
    faults: tuple[MessageFault, ...]


@dataclass(frozen=True, slots=True)
class Strike(Message):
    """Inflict this fault on your own process."""

    kind: Literal["kill", "pause"]
    duration: float | None


@dataclass(frozen=True, slots=True)
class Stop(Message):
    """The run has ended: well, or for this reason."""

    error: str | None


@dataclass(frozen=True, slots=True)
class Refuse(Message):
    """You cannot join, or your change cannot be made."""

    reason: str


# Between a client and the coordinator


@dataclass(frozen=True, slots=True)
class Query(Message):
    """Asks for a `Status`, with the last round unless that is the one which the stamp names."""


@dataclass(frozen=True, slots=True)
class Status(Message):
    """The stamp's round is the last committed, or -1."""

    phase: Phase
    waiting_for: str | None
    error: str | None
    method: str
    converged: bool
    agents: tuple[AgentStatus, ...]
    parked: tuple[str, ...]
    events: tuple[EventStatus, ...]
    messages: int
    resends: int
    rejected: int
    committed: RoundStatus | None


@dataclass(frozen=True, slots=True)
class Change(Message):
    request: str
    """Unique to the request, so that sending it again does not make the change twice."""
    edit: Edit


@dataclass(frozen=True, slots=True)
class Changed(Message):
    """The change is made, and the stamp's round is the first of the new network."""

    request: str


MESSAGES: tuple[type[Message], ...] = (
    *(Values, Ping),
    *(Heartbeat, Report, Samples, Failure),
    *(Standby, Assign, Commit, Weights, Challenge, Inspect, Faults, Strike, Stop, Refuse),
    *(Query, Status, Change, Changed),
)
