"""Where to draw each node, for figures and for the live page."""

import math
from collections import Counter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csgraph, csr_array

from .model import Floats, Network

Points: TypeAlias = NDArray[np.complex128]
"""Places in the plane, as x + iy."""

_PIVOTS = 50
_MOST_REFINED = 1000
_REFINEMENTS = 150
_THINNEST = 0.15
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def layout(network: Network) -> dict[str, tuple[float, float]]:
    """A place for each follower and each named leader, in the unit square, with y upward.

    It follows the network's positions if most followers have one. Otherwise distances in the
    drawing imitate distances in hops. It is the same every time, whatever the weights.

    >>> from .generators import generate
    >>> layout(generate("path", 3))
    {'0': (0.0, 0.0), '1': (0.5, 0.0), '2': (1.0, 0.0)}
    """
    names = [*network.followers, *network.leaders]
    links = _links(network, names)
    placed = [i for i, name in enumerate(names) if name in network.positions]
    given = [network.positions[names[i]] for i in placed]
    if 2 * len(placed) > len(network.followers) and len(set(given)) > 1:
        points = _completed(_flattened(given), placed, links)
    else:
        points = _computed(links)
    points = _normalised(_apart(_normalised(points[: len(names)])))
    return {name: (p.real, p.imag) for name, p in zip(names, points.tolist(), strict=True)}


def _links(network: Network, names: list[str]) -> csr_array:
    """The edges and leader links. If those leave several pieces, one more node ties them."""
    index = {name: i for i, name in enumerate(names)}
    named = [(index[a], index[b]) for a, b, _ in network.leader_links if b is not None]
    ends = np.concatenate([network.ends, np.array(named, np.intp).reshape(-1, 2)])

    def matrix(size: int) -> csr_array:
        pairs = ends.T.astype(np.int32)  # before scipy 1.15, `dijkstra` takes no wider index
        return csr_array(coo_array((np.ones(len(ends)), tuple(pairs)), shape=(size, size)))

    pieces, piece = csgraph.connected_components(matrix(len(names)), directed=False)
    if pieces == 1:
        return matrix(len(names))
    firsts = np.unique(piece, return_index=True)[1]
    ends = np.concatenate([ends, np.column_stack([firsts, np.full(pieces, len(names))])])
    return matrix(len(names) + 1)


def _flattened(positions: list[tuple[float, ...]]) -> Points:
    """Seen along the axis on which they differ least, and widened if they lie along a line."""
    space = np.array([(*position, 0.0)[:3] for position in positions])
    extents = np.ptp(space, axis=0)
    axes = np.sort(np.argsort(-extents, kind="stable")[:2])
    plane, extents = space[:, axes], extents[axes]
    plane /= np.where(extents > 0, np.minimum(extents.max(), extents / _THINNEST), 1)
    flat: Points = plane[:, 0] + 1j * plane[:, 1]
    return flat


def _completed(given: Points, placed: list[int], links: csr_array) -> Points:
    """Put each node without a position beside the nearest that has one, away from the centre."""
    points = np.zeros(links.shape[0], complex)
    points[placed] = given - given.mean()
    hops, _, nearest = csgraph.dijkstra(
        links, False, placed, return_predecessors=True, unweighted=True, min_only=True
    )
    outward = np.exp(1j * np.angle(points[nearest]))
    completed: Points = points[nearest] + outward * np.sqrt(hops / len(points)) / 2
    return completed


def _computed(links: csr_array) -> Points:
    """Classical scaling from a few pivots, refined where the network is small enough."""
    size = links.shape[0]
    if size <= 2:
        return np.arange(size, dtype=complex)
    rows, nearest = [], np.full(size, math.inf)
    for _ in range(min(_PIVOTS, size)):
        rows.append(csgraph.dijkstra(links, False, [nearest.argmax()], unweighted=True)[0])
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    _, lengths, axes = np.linalg.svd(squares, full_matrices=False)
    points = _normalised(math.sqrt(lengths[0]) * axes[0] + 1j * math.sqrt(lengths[1]) * axes[1])
    if size > _MOST_REFINED:
        return points
    # Nodes with the same neighbours start on one spot, and would never part.
    points += np.exp(1j * _GOLDEN_ANGLE * np.arange(size)) / 100
    return _refined(points, csgraph.dijkstra(links, False, unweighted=True))


def _refined(points: Points, hops: Floats) -> Points:
    """Lower the stress Σ (distance/hops - 1)² by majorisation, then lay the long side level."""
    np.fill_diagonal(hops, math.inf)
    springs = hops**-2
    # Adding 1 fixes the centre, which the stress leaves free.
    solve = np.linalg.inv(np.diag(springs.sum(axis=1)) - springs + 1)
    for _ in range(_REFINEMENTS):
        pushes = 1 / (hops * np.abs(points[:, None] - points).clip(1e-9))
        plane = np.column_stack([points.real, points.imag])
        x, y = (solve @ (pushes.sum(axis=1, keepdims=True) * plane - pushes @ plane)).T
        points = x + 1j * y
    level: Points = points * np.exp(-0.5j * np.angle((points * points).sum()))
    return level


def _apart(points: Points) -> Points:
    """Spread the nodes that share a spot along a small spiral."""
    seen: Counter[complex] = Counter()
    ranks = np.zeros(len(points))
    for i, spot in enumerate(points.round(6).tolist()):
        ranks[i] = seen[spot]
        seen[spot] += 1
    spiral: Points = np.sqrt(ranks / len(points)) / 5 * np.exp(1j * _GOLDEN_ANGLE * ranks)
    return points + spiral


def _normalised(points: Points) -> Points:
    points = points - complex(points.real.min(), points.imag.min())
    scaled: Points = points / (max(points.real.max(), points.imag.max()) or 1)
    return scaled
