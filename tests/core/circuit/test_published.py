"""Values that others published, and a few closed forms, by the sweep."""

import math

import networkx as nx
import pytest

from h2swarm import Network, generate, h2_norm, resistance


def exactly(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def test_one_follower_as_in_python_control():
    assert h2_norm(Network([], inputs=["a"])) == exactly(0.707106781186547)


@pytest.mark.parametrize("n", [1, 2, 5, 30])
def test_fan_as_in_sagemath(n):
    fibonacci = [0, 1]
    while len(fibonacci) <= 2 * n:
        fibonacci.append(fibonacci[-1] + fibonacci[-2])
    fan = nx.path_graph(range(1, n + 1))
    fan.add_edges_from(("hub", i) for i in range(1, n + 1))
    for i in range(1, n + 1):
        expected = fibonacci[2 * (n - i) + 1] * fibonacci[2 * i - 1] / fibonacci[2 * n]
        assert resistance(fan, "hub", i) == exactly(expected)


def test_strip_of_triangles_as_in_sagemath():
    edges = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (3, 5), (4, 5)]
    found = [resistance(edges, 0, i) for i in range(1, 6)]
    assert found == exactly([34 / 55, 34 / 55, 49 / 55, 59 / 55, 15 / 11])


def test_opposite_corners_as_in_oeis_a357113():
    def across(rows, columns):
        return resistance(nx.grid_2d_graph(rows + 1, columns + 1), (0, 0), (rows, columns))

    assert [across(1, n) for n in range(1, 6)] == exactly([1, 7 / 5, 15 / 8, 45 / 19, 43 / 15])
    assert [across(n, n) for n in range(1, 6)] == exactly([1, 3 / 2, 13 / 7, 47 / 22, 1171 / 495])


def test_weights_are_conductances_as_in_networkx_and_networkit():
    assert resistance([(1, 2, 2), (2, 3, 4), (3, 4, 1), (1, 4, 3)], 1, 3) == exactly(12 / 25)
    path = [(0, 1, 1), (1, 2, 0.1), (2, 3, 1)]
    assert [resistance(path, 0, i) for i in (1, 2, 3)] == exactly([1, 11, 12])


@pytest.mark.parametrize("kind", ["grid", "geometric", "series-parallel"])
def test_fosters_theorem(kind):
    edges = generate(kind, 25, spread=100).edges
    assert math.fsum(weight * resistance(edges, a, b) for a, b, weight in edges) == exactly(24)


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        *((nx.path_graph(n + 1), n * (n + 1) / 4) for n in (1, 7, 5000)),
        *((nx.cycle_graph(n), (n * n - 1) / 12) for n in (3, 8, 5000)),
        *((nx.complete_graph(n), (n - 1) / n) for n in (2, 12, 150)),
    ],
)
def test_coherence_of_paths_cycles_and_complete_graphs(graph, expected):
    assert h2_norm(Network(graph, leaders=[0], noise="all")) ** 2 == exactly(expected)
