"""Every message of the protocol. docs/protocol.md tells when each is sent.

On the wire a record is the array of its fields in the order written here, so any change to a
field needs a new `codec.VERSION`.
"""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct, structs

COORDINATOR = "<coordinator>"
"""The coordinator's name as a sender."""

MAX_INTEGER = 2**53
"""Every language holds it, and there is room to count on from it."""

Int: TypeAlias = Annotated[int, Meta(ge=-MAX_INTEGER, le=MAX_INTEGER)]
Numbers: TypeAlias = tuple[float, ...] | bytes
"""Those of blocks travel as bytes."""
DOUBLES, NODES = "<f8", "<i4"
"""How numbers and the nodes of a block are laid out in bytes, in numpy's notation."""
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
    "bounded-update",
    "eliminate-block",
    "restore-block",
    "update-block",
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


class Record(Struct, frozen=True, array_like=True, forbid_unknown_fields=True):
    """A message, or a part of one. msgspec builds it and checks its fields' types, in C."""


# The parts of messages


class Star(Record, frozen=True):
    """A follower at the moment of its elimination. Its last link is the one to ground."""

    links: Int
    grounding: float
    noisy: bool
    edges: tuple[Int, ...]
    """For each edge that the follower owns, the link that it is part of."""
    children: tuple[tuple[Int, ...], ...]
    """For each child: of its links but the first, which leads here, the same neighbour's here."""


class Step(Record, frozen=True):
    """A pure function, run once a round. A signal is a numbered value of that round."""

    kind: StepKind
    inputs: tuple[Int, ...]
    outputs: tuple[Int, ...]
    constant: float | None = None
    star: Star | None = None

    @property
    def updates(self) -> bool:
        """Whether its output is a weight of the next round."""
        return self.kind in ("update", "bounded-update")


class Peer(Record, frozen=True):
    name: str
    address: str
    exports: tuple[Int, ...]
    """The signals to send it."""
    imports: tuple[Int, ...]
    """The signals to expect from it."""
    sizes: tuple[Int, ...]
    """For each import: how many dual numbers it holds, or 0 for one plain number."""


class Share(Record, frozen=True):
    """One agent's part of a round."""

    steps: tuple[Step, ...] = ()
    peers: tuple[Peer, ...] = ()
    reported: tuple[Int, ...] = ()
    weights: tuple[float, ...] = ()
    """The first weight of each `update` step, in the steps' order."""


class Block(Record, frozen=True):
    """Followers that one agent sweeps together. Its nodes are those, its boundary, and ground."""

    signal: Int
    """That of its weights, which is the first input of each of its steps."""
    grounding: bytes
    noisy: bytes
    ends: bytes
    mesh: bytes
    """The pairs of nodes whose conductances go up, and whose resistances come back."""
    children: tuple[bytes, ...]
    weights: bytes
    ceilings: bytes | None


class UpdateRule(Record, frozen=True):
    rule: Literal["sqrt-decay", "monotone"]
    penalty: float
    min_weight: float
    max_weight: float | None
    origin: Int
    """The round whose update has t = 1."""


class MessageFault(Record, frozen=True):
    """What an injected fault does to the messages that arrive from `senders`, or from anyone.

    The `delay` of `bandwidth` is that of one byte. Release 1 knows neither it nor `loss`.
    """

    kind: Literal[
        "drop", "duplicate", "reorder", "corrupt", "delay", "burst", "slow", "loss", "bandwidth"
    ]
    senders: tuple[str, ...] | None
    rate: float
    delay: float
    jitter: float
    length: float


class Edit(Record, frozen=True):
    """One change to the network."""

    action: Action
    names: tuple[str, ...] = ()
    weight: float = 1.0


class AgentStatus(Record, frozen=True):
    name: str
    health: Health
    address: str | None


class EventStatus(Record, frozen=True):
    time: float
    round: Int
    kind: str
    text: str
    duration: float


class RoundStatus(Record, frozen=True):
    h2_squared: float
    objective: float
    gap: float
    epoch: Int
    method: str
    converged: bool
    network: str
    """With the round's weights, as the text of a JSON network file."""


class Terms(Record, frozen=True):
    """The settings on which gossiping neighbours must agree."""

    penalty: float
    min_weight: float
    max_weight: float | None
    period: float | None
    slots: Int
    pace: float


class Near(Record, frozen=True):
    """A follower that is in range of another."""

    name: str
    address: str | None
    weight: float | None
    """Where its edges start, if they are in the first network."""
    edges: Int


class Message(Record, frozen=True):
    """The stamp that every message begins with."""

    run: str
    epoch: Int
    round: Int
    sender: str


# From agent to agent


class Values(Message, frozen=True):
    """Signals of one round. Their numbers follow one another, a dual number taking two places."""

    signals: tuple[Int, ...]
    numbers: Numbers
    resent: bool


class Ping(Message, frozen=True):
    """Shows that the link works."""


# From agent to coordinator


class Heartbeat(Message, frozen=True):
    """All there is to know about an agent. The first is its request to join."""

    route: str
    """Its own. ZeroMQ gives another to frames that wait on a connection since replaced."""
    serial: Int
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
    sent: Int
    resent: Int
    rejected: Int


class Report(Message, frozen=True):
    """Every step of the round is done, and these are the share's reported signals."""

    numbers: Numbers
    repaired: bool
    """Whether the round needed a resent message, so that its duration says nothing."""


class Samples(Message, frozen=True):
    """The answer to `Inspect`."""

    signals: tuple[Int, ...]
    numbers: tuple[float, ...]


class Subscribe(Message, frozen=True):
    """Send me `Neighbourhood` in place of `Weights`."""


class Failure(Message, frozen=True):
    """The round cannot be computed, now or ever."""

    reason: str


# From coordinator to agent


class Standby(Message, frozen=True):
    """You have joined, and no epoch is open: the stamp names the last that was."""

    name: str
    timeout: float


class Assign(Message, frozen=True):
    """Your share of the epoch, which starts at the stamp's round."""

    name: str
    timeout: float
    resend_timeout: float
    update: UpdateRule
    share: Share


class AssignBlocks(Assign, frozen=True):
    """The same, for a share whose steps are those of blocks."""

    blocks: tuple[Block, ...]


class Commit(Message, frozen=True):
    """Every agent is done with the stamp's round. Compute the rounds up to `horizon`."""

    horizon: Int
    resend_timeout: float
    """The seconds without progress after which to resend."""


class Weights(Message, frozen=True):
    """One follower's committed weights, for an agent that wants them."""

    neighbours: tuple[str, ...]
    weights: tuple[float, ...]
    leader_weight: float
    converged: bool


class Neighbourhood(Weights, frozen=True):
    """The same, with all that a control loop must know, for an agent that has subscribed."""

    lost: tuple[str, ...]
    parked: bool
    age: float
    """The seconds since the last commit, or 0 while there is nothing to compute."""
    serial: Int
    """Of your latest heartbeat. It orders the messages of one round."""

    @classmethod
    def of(cls, sent: Weights) -> "Neighbourhood":
        """As far as plain `Weights` tell it. They are empty for a parked follower."""
        if isinstance(sent, Neighbourhood):
            return sent
        parked = not (sent.neighbours or sent.leader_weight)
        return cls(**structs.asdict(sent), lost=(), parked=parked, age=0.0, serial=0)

    def plain(self) -> Weights:
        links = (
            ((), (), 0.0) if self.parked else (self.neighbours, self.weights, self.leader_weight)
        )
        return Weights(self.run, self.epoch, self.round, self.sender, *links, self.converged)


class Challenge(Message, frozen=True):
    """Another agent claims your name. Echo it to show that you are alive."""

    rival: str


class Inspect(Message, frozen=True):
    """Send what you hold of the round's signals from `first` up to, but not including, `end`."""

    first: Int
    end: Int


class Faults(Message, frozen=True):
    """The message faults to inflict on what you receive, in place of any before."""

    seed: Int
    faults: tuple[MessageFault, ...]


class Strike(Message, frozen=True):
    """Inflict this fault on your own process."""

    kind: Literal["kill", "pause"]
    duration: float | None


class Stop(Message, frozen=True):
    """The run has ended: well, or for this reason."""

    error: str | None


class Refuse(Message, frozen=True):
    """You cannot join, or your change cannot be made."""

    reason: str


# Between a client and the coordinator


class Query(Message, frozen=True):
    """Asks for a `Status`, with the last round unless that is the one which the stamp names."""


class Status(Message, frozen=True):
    """The stamp's round is the last committed, or -1."""

    phase: Phase
    waiting_for: str | None
    error: str | None
    method: str
    converged: bool
    agents: tuple[AgentStatus, ...]
    parked: tuple[str, ...]
    events: tuple[EventStatus, ...]
    messages: Int
    resends: Int
    rejected: Int
    committed: RoundStatus | None


class Change(Message, frozen=True):
    request: str
    """Unique to the request, so that sending it again does not make the change twice."""
    edit: Edit


class Changed(Message, frozen=True):
    """The change is made, and the stamp's round is the first of the new network."""

    request: str


# Between a gossiping follower and its observer


class Brief(Message, frozen=True):
    """Your place in the network, in place of any before."""

    timeout: float
    terms: Terms
    restarted: Int
    """The round of the latest restart. When it rises, go back to the first weights."""
    leader_weight: float
    noisy: bool
    slot: Int
    in_range: tuple[Near, ...]


class Reading(Message, frozen=True):
    """A follower's links after the exchange that the stamp's round counts."""

    neighbours: tuple[str, ...]
    weights: tuple[float, ...]
    leader_weight: float
    settled: bool
    obeys: bool
    """Whether it takes its place from `Brief`."""


MESSAGES: tuple[type[Message], ...] = (
    *(Values, Ping),
    *(Heartbeat, Report, Samples, Subscribe, Failure),
    *(Standby, Assign, AssignBlocks, Commit, Weights, Neighbourhood),
    *(Challenge, Inspect, Faults, Strike, Stop, Refuse),
    *(Query, Status, Change, Changed),
    *(Brief, Reading),
)
