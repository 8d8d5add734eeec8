"""A design problem in numbers: links, and the candidates for a change among them."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..circuit.sweep.links import LinkSweep, check_range
from ..network.model import Floats, Indices, Network
from .bridges import bridges

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 2.0


@dataclass
class Progress:
    """Speaks now and then, so that a short search says nothing and a long one shows life."""

    spoke: float = field(default_factory=time.monotonic)

    def __call__(self, text: str) -> None:
        if time.monotonic() - self.spoke >= _PROGRESS_SECONDS:
            self.spoke = time.monotonic()
            log.info("%s", text)


@dataclass(frozen=True, eq=False)
class Problem:
    """A choice is a sequence of places in `candidates`."""

    size: int
    """The number of followers, which is also the index of ground."""
    noisy: Indices
    ends: Indices
    """Those of every link, present or not. Ground is always the second."""
    weights: Floats
    """Before any choice. An absent link has 0."""
    candidates: Indices
    """Places in `ends`."""
    changes: Floats
    """What choosing each candidate adds to its weight: negative to remove it."""
    progress: Progress = field(default_factory=Progress)

    @classmethod
    def adding(cls, network: Network, pairs: Indices, weight: float, *, led: bool) -> "Problem":
        """Unless it is `led`, the network's own links to leaders are left out."""
        ends, weights = _links(network) if led else (network.ends, network.weights)
        check_range(np.append(weights, weight))
        return cls(
            len(network.followers),
            network.noisy,
            np.concatenate([ends, pairs]),
            np.concatenate([weights, np.zeros(len(pairs))]),
            np.arange(len(pairs)) + len(ends),
            np.full(len(pairs), weight),
        )

    @classmethod
    def removing(cls, network: Network, links: Indices) -> "Problem":
        """`links` counts through the network's edges and then its links to leaders."""
        ends, weights = _links(network)
        check_range(weights)
        return cls(len(network.followers), network.noisy, ends, weights, links, -weights[links])

    @cached_property
    def sweep(self) -> LinkSweep:
        return LinkSweep(self.size, self.ends, self.noisy)

    @cached_property
    def adds(self) -> bool:
        return bool(self.changes[0] > 0)

    @cached_property
    def led(self) -> bool:
        """Whether any follower hears a leader before the first choice."""
        return bool(self.weights[self.ends[:, 1] == self.size].any())

    @cached_property
    def candidate_ends(self) -> Indices:
        """Two rows: the first end of each candidate, and the second."""
        return self.ends[self.candidates].T.copy()

    def weights_with(self, chosen: Sequence[int]) -> Floats:
        weights, places = self.weights.copy(), list(chosen)
        weights[self.candidates[places]] += self.changes[places]
        return weights

    def h2_squared(self, chosen: Sequence[int]) -> float:
        return self.sweep.h2_squared(self.weights_with(chosen)) if chosen or self.led else math.inf

    def open_after(self, chosen: Sequence[int]) -> NDArray[np.bool_]:
        """The candidates that may come next: not yet chosen, and cutting nobody off."""
        allowed = np.ones(len(self.ends), bool)
        if not self.adds:
            present = self.weights_with(chosen) > 0
            allowed[present] = ~bridges(self.size + 1, self.ends[present])
        allowed = allowed[self.candidates]
        allowed[list(chosen)] = False
        return allowed


def _links(network: Network) -> tuple[Indices, Floats]:
    ground = len(network.followers)
    ends = [(network.index[name], ground) for name, _, _ in network.leader_links]
    weights = [weight for _, _, weight in network.leader_links]
    return np.concatenate([network.ends, ends]), np.concatenate([network.weights, weights])
