"""Values that others published, computed by a swarm. tests/circuit holds one process to them."""

from fractions import Fraction
from itertools import count

import networkx as nx
import pytest

from h2swarm import Network, Swarm, generate
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.runtime.simulation.checker import undisturbed

FIBONACCI = [0, 1, 1, 2, 3, 5, 8, 13, 21, 34, 55]
STRIP = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (3, 5), (4, 5)]
FAN = [*nx.path_graph(range(1, 6)).edges, *(("hub", i) for i in range(1, 6))]


def between(edges, a, b):
    """Its H2² is half the resistance between `a` and `b`."""
    return Network(edges, leaders=[a], noise=[b])


def corners(rows, columns):
    return between(nx.grid_2d_graph(rows, columns), (0, 0), (rows - 1, columns - 1))


def coherence(graph):
    return Network(graph, leaders=[0], noise="all")


# For each source: networks, and twice their H2².
PUBLISHED = {
    "python-control": [(Network([], inputs=["a"]), 2 * 0.707106781186547**2)],
    "SageMath's fan": [
        (between(FAN, "hub", i), FIBONACCI[11 - 2 * i] * FIBONACCI[2 * i - 1] / FIBONACCI[10])
        for i in range(1, 6)
    ],
    "SageMath's strip": [
        (between(STRIP, 0, i), r / 55) for i, r in enumerate([34, 34, 49, 59, 75], 1)
    ],
    "OEIS ladders": [
        (corners(2, n), r) for n, r in enumerate([1, 7 / 5, 15 / 8, 45 / 19, 43 / 15], 2)
    ],
    "OEIS grids": [
        (corners(n, n), r) for n, r in enumerate([1, 3 / 2, 13 / 7, 47 / 22, 1171 / 495], 2)
    ],
    "networkx": [(between([(1, 2, 2), (2, 3, 4), (3, 4, 1), (1, 4, 3)], 1, 3), 12 / 25)],
    "NetworKit": [
        (between([(0, 1, 1), (1, 2, 0.1), (2, 3, 1)], 0, i), r)
        for i, r in enumerate([1, 11, 12], 1)
    ],
    "coherence": [
        (coherence(nx.path_graph(8)), 7 * 8 / 2),
        (coherence(nx.cycle_graph(8)), (8**2 - 1) / 6),
        (coherence(nx.complete_graph(8)), 2 * 7 / 8),
    ],
}


def by_the_agents_steps(network):
    return 2 * next(undisturbed(network, OptimizerSettings(), "sweep")).h2_squared


@pytest.mark.parametrize("source", PUBLISHED)
async def test_a_source_by_the_agents_steps_and_its_last_value_by_processes(source):
    for network, twice in PUBLISHED[source]:
        assert by_the_agents_steps(network) == pytest.approx(twice, rel=1e-12)
    async with Swarm(network, rounds=0) as swarm:
        assert 2 * (await swarm.result()).h2_squared == pytest.approx(twice, rel=1e-12)


def test_fosters_theorem():
    edges = generate("geometric", 15, spread=10).edges
    total = sum(w * by_the_agents_steps(between(edges, a, b)) for a, b, w in edges)
    assert total == pytest.approx(14, rel=1e-12)


@pytest.mark.long
def test_oeis_a048211_counts_the_resistances_of_up_to_ten_resistors():
    middles = count(2)

    def moved(edges, old, new):
        """A copy with fresh inner nodes, and one terminal renamed."""
        names = {node: next(middles) for edge in edges for node in edge} | {0: 0, 1: 1, old: new}
        return [(names[a], names[b]) for a, b in edges]

    circuits = {1: {Fraction(1): [(0, 1)]}}
    for n in range(2, 11):
        circuits[n] = {}
        for k in range(1, n // 2 + 1):
            for r, first in circuits[k].items():
                for s, second in circuits[n - k].items():
                    middle = next(middles)
                    circuits[n][r + s] = moved(first, 1, middle) + moved(second, 0, middle)
                    circuits[n][r * s / (r + s)] = moved(first, 0, 0) + moved(second, 0, 0)
    found = [
        {round(by_the_agents_steps(between(edges, 0, 1)), 10) for edges in circuits[n].values()}
        for n in circuits
    ]
    assert list(map(len, found)) == [1, 2, 4, 9, 22, 53, 131, 337, 869, 2213]
