import math
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from h2swarm import InputError
from h2swarm.core.circuit.tree.two_terminal import parallel, series

weights = st.floats(0.1, 10)
composed = st.recursive(
    st.builds(series, weights),
    lambda parts: st.builds(
        lambda join, row: join(*row),
        st.sampled_from([series, parallel]),
        st.lists(parts | weights, min_size=1, max_size=4),
    ),
)


def test_distinct_resistances_of_unit_resistors_as_in_oeis_a048211():
    found = {1: [series(1)]}
    for n in range(2, 11):
        halves = (pair for k in range(1, n // 2 + 1) for pair in product(found[k], found[n - k]))
        joined = (join(*pair) for pair in halves for join in (series, parallel))
        found[n] = list({Fraction(j.resistance).limit_denominator(999): j for j in joined}.values())
    assert list(map(len, found.values())) == [1, 2, 4, 9, 22, 53, 131, 337, 869, 2213]


@given(composed)
def test_h2_is_that_of_the_edges_with_the_sink_leading(network):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(network.edges)
    order = ["source", *(set(graph) - {"source", "sink"}), "sink"]
    grounded = nx.laplacian_matrix(graph, order).toarray()[:-1, :-1]
    assert network.h2 == pytest.approx(math.sqrt(np.linalg.inv(grounded)[0, 0] / 2), rel=1e-10)


def test_edges_keep_their_order():
    assert series(1, parallel(2, 3)).edges == [
        ("source", "1", 1),
        ("1", "sink", 2),
        ("1", "sink", 3),
    ]


def test_an_endless_ladder_tends_to_the_golden_ratio_without_recursion():
    ladder = series(1)
    for _ in range(5000):
        ladder = series(1, parallel(1, ladder))
    assert ladder.resistance == pytest.approx((1 + math.sqrt(5)) / 2, rel=1e-15)
    assert len(ladder.edges) == 10_001
    assert "1.618" in repr(ladder)


@pytest.mark.parametrize("parts", [(), (0,), (1, -1), (math.nan,), (math.inf,), ("1",), (1e-320,)])
@pytest.mark.parametrize("join", [series, parallel])
def test_bad_parts_are_refused(join, parts):
    with pytest.raises(InputError):
        join(*parts)
