"""`rank` against recomputing every loss from scratch."""

import math

import networkx as nx
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from h2swarm import InputError, Network, generate, h2_norm, rank
from h2swarm.core.design import ranking
from h2swarm.core.design.bridges import bridges
from support.designs import dense_h2_squared, links_of, small_network

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _one_thread():
    with threadpool_limits(1):  # on a busy machine, small inverses mostly wait for their threads
        yield


def assert_same(found, losses, expected):
    """`expected` has the names of each loss and H2² after it, in any order."""
    after = [(*names, math.inf if r is None else found.h2_squared + r) for *names, r in losses]
    ours, right = (sorted((str(row[:-1]), row[-1]) for row in rows) for rows in (after, expected))
    assert ours == [(names, pytest.approx(value, rel=1e-9)) for names, value in right]
    rises = [math.inf if loss[-1] is None else loss[-1] for loss in losses]
    assert rises == pytest.approx(sorted(rises, reverse=True), rel=1e-9)


@pytest.mark.parametrize(
    "network",
    [*map(small_network, range(20)), generate("series-parallel", 110, inputs=3, spread=5)],
)
def test_every_loss_matches_recomputing(network):
    found, links, edges = rank(network), links_of(network), len(network.edges)
    named = network.edges + list(network.leader_links)
    without = [
        (*named[e][:2], dense_h2_squared(network, links[:e] + links[e + 1 :]))
        for e in range(len(links))
    ]
    assert_same(found, found.edges, without[:edges])
    assert_same(found, found.leader_links, without[edges:])
    lost = [(name, dense_h2_squared(network, links, name)) for name in network.followers]
    assert_same(found, found.followers, lost)


@pytest.mark.parametrize("weak", [1e-6, 1e-12, 1e-20])
def test_a_link_that_is_nearly_a_bridge_is_priced_and_not_called_one(weak):
    edges = [("a", "b", 1), ("b", "c", 1), ("c", "a", weak)]
    found = rank(Network(edges, inputs=["a"], noise="all"))
    rest = h2_norm(Network(edges[1:], inputs=["a"], noise="all")) ** 2
    assert found.edges[0] == ("a", "b", pytest.approx(rest - found.h2_squared, rel=1e-9))


def test_doubts_that_are_too_many_to_settle_are_told(monkeypatch, caplog):
    monkeypatch.setattr(ranking, "_CHEAP", 0)
    found = rank(generate("ring", 20, spread=1e6, noise="all"))
    assert "may be off" in caplog.text
    assert found.followers is None


def test_followers_are_ranked_on_request_or_not_at_all(monkeypatch):
    network = generate("ring", 5)
    assert rank(network, followers=False).followers is None
    monkeypatch.setattr(ranking, "_CHEAP", 0)
    assert len(rank(network, followers=True).followers) == 5


def test_a_lone_follower():
    found = rank(Network([], inputs=["a"]))
    assert (found.edges, found.leader_links) == ([], [("a", None, None)])
    assert found.followers == [("a", pytest.approx(-0.5))]


def test_only_a_network_is_ranked():
    with pytest.raises(InputError, match="Expected a Network"):
        rank([("a", "b")])


@pytest.mark.parametrize("seed", range(10))
def test_bridges_are_those_of_networkx(seed):
    random = np.random.default_rng(seed)
    tree = [(max(i - int(random.integers(1, 4)), 0), i) for i in range(1, 300)]
    ends = [*tree, *(tree[e] for e in range(0, 299, 50)), *((i, i + 7) for i in range(0, 290, 20))]
    ends = random.permutation(300)[np.array(ends)]
    found = {frozenset(pair) for pair in ends[bridges(300, ends)].tolist()}
    assert found == set(map(frozenset, nx.bridges(nx.MultiGraph(ends.tolist()))))
    assert 0 < len(found) < 299
