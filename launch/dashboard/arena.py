"""Where moving followers are, for a page to draw. Lengths are those of the network's positions."""

from dataclasses import dataclass

from ...runtime.faults.scenes import Motion
from ...runtime.state.topology import Topology

_MARGIN = 0.2
"""In radii: room to drag a follower away from the others."""


@dataclass(frozen=True)
class Arena:
    """Seen from above."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    """The corners of a box that holds all places."""
    radius: float
    places: list[tuple[str, float, float]]
    """Of the followers that move, and of any leader that has a position."""


def arena_of(motion: Motion, topology: Topology) -> Arena:
    fixed = {name: at for name, at in topology.positions.items() if name in topology.leaders}
    places = [(name, at[0], at[1]) for name, at in (fixed | motion.positions).items()]
    (low, high), margin = motion.area, _MARGIN * motion.radius
    xs = [low[0] - margin, high[0] + margin, *(x for _, x, _ in places)]
    ys = [low[1] - margin, high[1] + margin, *(y for _, _, y in places)]
    return Arena((min(xs), min(ys)), (max(xs), max(ys)), motion.radius, places)
