"""The sweep in one process."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ..network.model import Floats, Network
from . import star
from .elimination import elimination_order


class Sweep:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.order = elimination_order(network)

    def h2_squared(self, weights: ArrayLike) -> float:
        return self(weights)[0]

    def __call__(self, weights: ArrayLike) -> tuple[float, Floats]:
        network, ground = self.network, len(self.order)
        links = [{ground: complex(g)} for g in network.grounding] + [{}]
        for v in network.noisy:
            links[v][ground] += star.STEP * 1j
        for (a, b), w in zip(network.ends.tolist(), network.check_weights(weights), strict=True):
            links[a][b] = links[b][a] = links[a].get(b, 0) + w
        stars = []
        for v in self.order:
            inverse, shares, mesh = star.eliminate(list(links[v].values()))
            stars.append((v, inverse, shares))
            for j in links[v]:
                links[j].pop(v, None)
            for (j, k), gain in zip(combinations(links[v], 2), mesh, strict=True):
                links[j][k] = links[k][j] = links[min(j, k)].get(max(j, k), 0) + gain
        between: dict[tuple[int, int], complex] = {}
        for v, inverse, shares in reversed(stars):
            among = [[between.get((j, k), 0j) for k in links[v]] for j in links[v]]
            for k, r in zip(links[v], star.restore(inverse, shares, among), strict=True):
                between[v, k] = between[k, v] = r
        drops = [star.squared_drop(between[a, b]) for a, b in network.ends.tolist()]
        return float(sum(star.h2_term(inverse) for _, inverse, _ in stars)), np.array(drops)
