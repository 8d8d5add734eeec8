"""The order that a swarm follows: complete, a function of the topology, shallow and sparse."""

import math

import networkx as nx
import numpy as np
import pytest

from h2swarm import Network
from h2swarm.core.circuit.sweep.ordering import elimination_order
from h2swarm.core.network.generators import KINDS, generate


def shape(network):
    """The height of the elimination tree, and the number of links in each star."""
    rank = np.argsort(elimination_order(network))
    stars, heights = [set() for _ in rank], [1] * len(rank)
    for first, second in np.sort(rank[network.ends], axis=1).tolist():
        stars[first].add(second)
    for v, star in enumerate(stars):
        if star:
            parent = min(star)
            stars[parent] |= star - {parent}
            heights[parent] = max(heights[parent], heights[v] + 1)
    return max(heights), [len(star) for star in stars]


@pytest.mark.parametrize("size", [1, 2, 3, 200])
@pytest.mark.parametrize("kind", KINDS)
def test_every_follower_goes_once(kind, size):
    assert sorted(elimination_order(generate(kind, size, inputs=1))) == list(range(size))


def test_followers_without_edges_and_separate_pieces():
    network = Network([("a", "b"), ("a", "b"), ("c", "d")], nodes=["e"], inputs=["a", "c", "e"])
    assert sorted(elimination_order(network)) == list(range(5))


def test_weights_leaders_and_noise_do_not_change_it():
    grid = nx.grid_2d_graph(9, 9)
    plain = Network(grid, inputs=[(0, 0)])
    grid.add_edges_from([((4, 4), "leader"), ((8, 1), "leader")])
    other = Network(grid, leaders=["leader"], noise="all")
    other = other.with_weights(np.arange(len(other.weights)) + 1)
    assert elimination_order(plain) == elimination_order(other)


@pytest.mark.parametrize("size", [64, 1024, 16384])
@pytest.mark.parametrize("kind", ["path", "ladder", "series-parallel"])
def test_the_height_grows_with_log_n_and_the_stars_stay_small(kind, size):
    height, stars = shape(generate(kind, size))
    assert height <= 3 * math.log2(size)
    assert max(stars) <= 5


def test_a_grid_fills_in_far_less_than_row_by_row():
    """That order would have a height of side², and side links in each star."""
    side = 60
    height, stars = shape(generate("grid", side * side))
    assert height <= 4 * side
    assert np.mean(stars) <= side / 3
