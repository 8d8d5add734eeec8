"""What a follower's control loop is given."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Links:
    """One follower's weights, and what its control loop must know about them. The control law is

    dx/dt = Σ weights[j] (x_j - x) + leader_weight (x_leader - x)
    """

    round: int
    weights: Mapping[str, float]
    """By neighbour. One that is lost has none."""
    leader_weight: float
    converged: bool
    """Whether these are the final weights of the network as it really is."""
    lost: tuple[str, ...] = ()
    """The neighbours that have died or fallen silent."""
    parked: bool = False
    """Whether this follower has no path to a leader. It then keeps its weights."""
    confirmed: float = field(default_factory=time.monotonic, compare=False, repr=False)
    """When all this was last known to be current, on the clock of `time.monotonic`."""

    @property
    def age(self) -> float:
        """The seconds since then. It grows while the swarm is stuck or out of reach."""
        return time.monotonic() - self.confirmed
