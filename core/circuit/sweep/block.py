"""The sweep over one block: its followers are eliminated, and its boundary is kept.

What goes up is the Schur complement on the boundary, as the conductances of the block's mesh.
The resistances of the same pairs come back. Both passes are generators that pause after each group
of followers, so that an agent can go on listening through a long one.
"""

from collections.abc import Generator, Sequence

import numpy as np

from ...network.model import Floats
from . import star_mesh
from .cut import Subnetwork
from .fronts import NOWHERE
from .plan import Duals, SweepPlan


class Block:
    def __init__(self, part: Subnetwork) -> None:
        ground = int(part.mesh[-1, 1]) if len(part.mesh) else len(part.grounding)
        grounded = np.flatnonzero((part.grounding > 0) | part.noisy)
        links = [part.ends, np.c_[grounded, np.full_like(grounded, ground)], *part.children]
        first, second = np.concatenate(links).T
        self._plan = plan = SweepPlan(ground, first, second, part.mesh)
        self._edge_slots, self._ground_slots, *self._child_slots = np.split(
            plan.link_slots, np.cumsum([len(each) for each in links[:-1]])
        )
        self._to_ground = part.grounding[grounded] + 1j * star_mesh.STEP * part.noisy[grounded]
        self.widest = plan.widest

    def eliminate(
        self, weights: Floats, meshes: Sequence[Duals]
    ) -> Generator[int, None, tuple[float, Duals]]:
        """The block's part of H2², and its mesh. Yields the number of slots that it has done."""
        plan = self._plan
        self._reals = np.zeros(plan.slots)
        np.add.at(self._reals, self._edge_slots, weights)
        for stars in plan.real_groups:
            stars.eliminate(self._reals)
            yield _length(stars.slots)

        self._duals = self._reals[: plan.duals].astype(complex)
        self._duals[self._ground_slots] += self._to_ground
        for slots, mesh in zip(self._child_slots, meshes, strict=True):
            self._duals[slots] += mesh
        self._inverses = []
        for group in plan.dual_groups:
            self._inverses.append(group.eliminate(self._duals))
            yield _length(group.slots)

        inverses = np.concatenate([np.ones(1, complex), *self._inverses], axis=None)
        for extreme in (inverses.real.min(), inverses.real.max()):
            star_mesh.check_range(extreme)
        return float(star_mesh.h2_term(inverses).sum()), self._duals[plan.mesh_slots].copy()

    def restore(self, resistances: Duals) -> Generator[int, None, tuple[Floats, list[Duals]]]:
        """After `eliminate`: G of the block's edges, and the resistances for each child."""
        plan, reals, duals = self._plan, self._reals, self._duals
        duals[NOWHERE], duals[plan.mesh_slots] = 0, resistances
        for group, inverse in zip(plan.dual_groups[::-1], self._inverses[::-1], strict=True):
            group.restore(duals, inverse)
            yield _length(group.slots)

        reals[: plan.duals] = star_mesh.squared_drop(duals)
        for stars in reversed(plan.real_groups):
            stars.restore(reals, 0.0)
            yield _length(stars.slots)
        return reals[self._edge_slots].clip(min=0), [duals[slots] for slots in self._child_slots]


def _length(slots: slice) -> int:
    return int(slots.stop - slots.start)
