import math
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from h2swarm import Network
from h2swarm.core.network.generators import KINDS, demo_network, generate
from h2swarm.core.network.layout import layout

PATH = [("a", "b"), ("b", "c"), ("c", "boss")]
NETWORKS = {
    **{kind: generate(kind, 12) for kind in KINDS},
    "500 followers": generate("series-parallel", 500, inputs=20),
    "too large to refine": generate("tree", 1200),
    "one follower": Network([], inputs=["a"]),
    "pieces": Network([("a", "b"), ("c", "d")], inputs=["a", "c"], leaders=["x"], nodes=["x"]),
    "star": Network([("hub", i) for i in range(30)], leaders=["hub"]),
    "some positions": Network(PATH, leaders=["boss"], positions={"a": (0, 0), "c": (5, 5)}),
    "shared positions": Network(
        PATH, leaders=["boss"], positions={"a": (0, 0), "b": (0, 0), "c": (1, 0)}
    ),
    "one position for all": Network(PATH, leaders=["boss"], positions=dict.fromkeys("abc", (1, 1))),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_every_node_has_a_place_of_its_own_in_the_unit_square(name):
    network = NETWORKS[name]
    places = layout(network)
    assert list(places) == [*network.followers, *network.leaders]
    points = np.array(list(places.values()))
    assert ((points >= 0) & (points <= 1)).all()
    assert pdist(points).min(initial=1) > (0.02 if len(points) < 50 else 0)
    assert layout(network.with_weights(2 * network.weights)) == places


def test_positions_keep_their_shape():
    network = demo_network()
    places = layout(network)
    ratios = [
        math.dist(places[a], places[b]) / math.dist(network.positions[a], network.positions[b])
        for a, b in combinations(places, 2)
    ]
    assert max(ratios) == pytest.approx(min(ratios))


def test_a_wall_of_drones_is_seen_from_the_front():
    wall = {"a": (0, 7, 0), "b": (2, 7, 0), "c": (2, 7, 1), "boss": (0, 7, 1)}
    places = layout(Network(PATH, leaders=["boss"], positions=wall))
    assert places == {"a": (0, 0), "b": (1, 0), "c": (1, 0.5), "boss": (0, 0.5)}


def test_a_grid_without_positions_unfolds():
    network = Network(generate("grid", 100).edges, inputs=["0"])
    places = layout(network)
    longest_edge = max(math.dist(places[a], places[b]) for a, b, _ in network.edges)
    assert pdist(list(places.values())).min() > 0.7 * longest_edge
