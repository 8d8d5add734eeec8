"""What `design` and `rank` return."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from ..network.model import Network

Action: TypeAlias = Literal["add-inputs", "add-edges", "remove-edges"]
ACTIONS: tuple[Action, ...] = get_args(Action)


@dataclass(frozen=True, kw_only=True)
class Design:
    """The inputs or edges that `design` chose, and how good they are."""

    action: Action
    chosen: list[str] | list[tuple[str, str]]
    """Followers, or the ends of edges. Each is the best of them, given those before it."""
    steps: list[float] = field(repr=False)
    """H2² after each choice."""
    h2_squared_before: float
    """Infinite if the network had no leader."""
    lower_bounds: list[float] | None = field(repr=False)
    """For each count from 1, an H2² below which no choice of so many candidates can go."""
    best: bool
    """Whether it is proven that no other choice is better."""
    candidates: int
    """How many there were to choose from."""
    network: Network
    """The new network."""

    @property
    def h2_squared(self) -> float:
        return self.steps[-1]

    @property
    def lower_bound(self) -> float | None:
        """No choice goes below this. None after removing edges, or a search that was greedy."""
        return self.lower_bounds[-1] if self.lower_bounds else None


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """The rise in H2² for each single loss, worst first. It is None if followers are cut off."""

    h2_squared: float
    edges: list[tuple[str, str, float | None]] = field(repr=False)
    leader_links: list[tuple[str, str | None, float | None]] = field(repr=False)
    """`(follower, leader, rise)`. A link that `inputs` made has no leader's name."""
    followers: list[tuple[str, float | None]] | None = field(repr=False)
    """None if they were not ranked. A lost follower's noise goes with it, so H2² may fall."""
    network: Network
