"""The plan of a sweep: who is eliminated when and how, and the slot of each link.

The followers go in three stages, and come back in reverse:

    ungrounded stars   few links and none to ground, hence no derivative: real numbers
    grounded stars     few links, one of them to ground: dual numbers
    fronts             the core that is left: dual numbers, by the multifrontal method

Elimination passes a link to ground on to all neighbours, so no ungrounded star waits for a grounded
one. Coming back, an ungrounded star needs only the derivatives of the resistances, which obey
`star_mesh.restore` by themselves with 1/d = 0. With few inputs nearly every star is ungrounded.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...network.model import Indices
from .fronts import NO_MESH, NOWHERE, Fronts, plan_core
from .stars import StarLevels, Stars

Duals: TypeAlias = NDArray[np.complex128]


class SweepPlan:
    """For `size` followers and the links from `first` to `second`, where the node `size` is ground.

    A block keeps its last followers, the *boundary*. Its `mesh` lists, in rising order, the pairs
    of those that elimination may link, and each of them with ground.
    """

    def __init__(self, size: int, first: Indices, second: Indices, mesh: Indices = NO_MESH) -> None:
        boundary = size - int(mesh[0, 0]) if len(mesh) else 0
        levels = StarLevels(size + 1, first, second, boundary=boundary)
        mesh_in_core = mesh + (len(levels.nodes) - size - 1)
        fronts, core_slots = plan_core(levels.nodes, levels.first, levels.second, mesh_in_core)
        start = _end(fronts, NOWHERE + 1)
        self.mesh_slots = slice(start, start + len(mesh))
        self.real_groups, stars, self.link_slots = levels.place(core_slots, self.mesh_slots.stop)
        self.dual_groups: list[Stars | Fronts] = [*stars, *fronts]
        self.fronts = fronts
        self.widest = max((batch.nodes.shape[1] for batch in fronts), default=0)
        self.duals = _end(stars, self.mesh_slots.stop)
        """So many slots, the first ones, hold dual numbers."""
        self.slots = _end(self.real_groups, self.duals)


def _end(groups: Sequence[Stars | Fronts], start: int) -> int:
    """The first slot after those of all the groups."""
    return max((group.slots.stop for group in groups), default=start)
