"""How a swarm is laid out and how it meets trouble. None of it changes the weights."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from ..core.errors import InputError, suggestion
from .faults.model import FaultPlan

Method: TypeAlias = Literal["auto", "tree", "sweep", "blocks", "gossip"]
Placement: TypeAlias = Literal["follower", "tree-node"]
OnLoss: TypeAlias = Literal["restart", "reassign", "wait", "remove"]

MAX_AGENTS = 2_000


@dataclass(frozen=True, kw_only=True)
class SwarmOptions:
    method: Method = "auto"
    placement: Placement = "follower"
    agents: int | None = None
    """Pack everything on so many agents, whatever the placement."""
    on_loss: OnLoss = "reassign"
    heartbeat_timeout: float = 5.0
    stall_timeout: float = 300.0
    join_timeout: float | None = None
    """Start without the agents that have not joined so long after the first."""
    follow: bool = False
    pace: float = 0.0
    """The least time from one commit to the next, for people who watch."""
    faults: FaultPlan = FaultPlan()  # noqa: RUF009 (it is frozen)
    launches: bool = False
    """Whether the coordinator's driver starts and ends the agents' processes."""

    def __post_init__(self) -> None:
        for name, kind in (("method", Method), ("placement", Placement), ("on_loss", OnLoss)):
            if (value := getattr(self, name)) not in get_args(kind):
                hint = suggestion(str(value), get_args(kind))
                raise InputError(f"Unknown --{name.replace('_', '-')} {value!r}. {hint}")
        for holds, complaint in (
            (
                self.agents is None
                or (type(self.agents) is int and 1 <= self.agents <= MAX_AGENTS),
                f"--agents must be a whole number from 1 to {MAX_AGENTS:,}, not {self.agents!r}.",
            ),
            (
                0.05 <= self.heartbeat_timeout < math.inf,
                f"--heartbeat-timeout must be at least 0.05 s, not {self.heartbeat_timeout}.",
            ),
            (
                self.stall_timeout > 0,
                f"--stall-timeout must be positive, not {self.stall_timeout}.",
            ),
            (
                self.join_timeout is None or 0 <= self.join_timeout < self.stall_timeout,
                f"--join-timeout must be from 0 to below --stall-timeout, not {self.join_timeout}.",
            ),
            (
                self.join_timeout is None or self.on_loss != "wait",
                "--join-timeout starts without an agent, and --on-loss wait would wait for it. "
                "Use --on-loss reassign or remove.",
            ),
            (
                0 <= self.pace < self.stall_timeout,
                f"--pace must be from 0 to below --stall-timeout, not {self.pace}.",
            ),
            (
                self.method != "gossip" or self.per_follower,
                "In gossip each follower computes for itself, so there is nothing to place or to "
                "pack. Leave out --agents and --placement.",
            ),
            (
                self.placement != "tree-node" or self.method not in ("sweep", "blocks"),
                "The sweep has no tree nodes. Use --placement follower, or --method tree.",
            ),
            (
                self.on_loss != "remove" or self.per_follower,
                "--on-loss remove takes a lost agent for a lost follower, so it needs one agent "
                "per follower. Leave out --agents and --placement, or use --on-loss reassign.",
            ),
            (
                self.on_loss != "restart" or self.launches,
                "Only `h2swarm run` can restart agents. Use --on-loss wait, reassign or remove.",
            ),
        ):
            if not holds:
                raise InputError(complaint)

    def check_journal(self, state: object) -> None:
        if self.method == "gossip" and state is not None:
            raise InputError(
                "A gossiping swarm keeps no journal: the followers hold the weights, and find the "
                "optimum again from any state. Leave out --state."
            )

    @property
    def per_follower(self) -> bool:
        return self.agents is None and self.placement == "follower"

    @property
    def first_method(self) -> Method:
        """The method to insist on at the start. Tree nodes need a tree."""
        return "tree" if self.placement == "tree-node" else self.method
