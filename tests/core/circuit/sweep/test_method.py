"""The sweep against exact answers, the tree method, a dense solve and rational arithmetic."""

import logging
import math
from fractions import Fraction
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st

from h2swarm import Evaluator, InputError, Network, h2_norm, optimize, resistance
from h2swarm.core.circuit.sweep import blas, memory, reduction, stars
from h2swarm.core.circuit.sweep import method as sweep
from h2swarm.core.circuit.sweep.ordering import levels
from h2swarm.core.circuit.sweep.refinement import refined_drops
from h2swarm.core.network.generators import KINDS, generate
from support.cases import EXACT, exact_network


def dense(network):
    """H2² and the gradient by LAPACK, which is right for weights near 1."""
    (a, b), laplacian = network.ends.T, np.diag(network.grounding)
    for rows, columns, sign in (a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1):
        np.add.at(laplacian, (rows, columns), sign * network.weights)
    voltages = np.linalg.inv(laplacian)[:, network.noisy]
    return voltages[network.noisy].trace() / 2, ((voltages[a] - voltages[b]) ** 2).sum(axis=1) / -2


def rational(network):
    """H2² and the gradient by Gaussian elimination without rounding."""
    ends, noisy = network.ends.tolist(), network.noisy.tolist()
    rows = [{v: Fraction(weight)} for v, weight in enumerate(network.grounding)]
    for (a, b), weight in zip(ends, map(Fraction, network.weights), strict=True):
        for i, j, sign in (a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1):
            rows[i][j] = rows[i].get(j, 0) + sign * weight
    sides = np.array([[Fraction(v == s) for s in noisy] for v in range(len(rows))])
    for v in reversed(range(len(rows))):
        for i in rows[v].keys() - {v}:
            factor = rows[i].pop(v) / rows[v][v]
            sides[i] -= factor * sides[v]
            for j in rows[v].keys() - {v}:
                rows[i][j] = rows[i].get(j, 0) - factor * rows[v][j]
    for v, row in enumerate(rows):
        sides[v] = (sides[v] - sum(row[j] * sides[j] for j in row if j != v)) / row[v]
    gradient = [float(((sides[a] - sides[b]) ** 2).sum() / -2) for a, b in ends]
    return float(sides[noisy].trace() / 2), np.array(gradient)


def assert_close(found, expected, h2_tolerance, gradient_tolerance):
    np.testing.assert_allclose(found[0], expected[0], rtol=h2_tolerance)
    largest = abs(expected[1]).max(initial=0)
    np.testing.assert_allclose(found[1], expected[1], rtol=0, atol=gradient_tolerance * largest)


def force(patch, way):
    """Overrule the cost estimate."""
    patch.setattr(sweep, "_SHORT_SWEEP", 0 if "solves" in way else math.inf)
    patch.setattr(sweep, "sparse_cost", lambda *_: 1)
    patch.setattr(reduction, "_band_cost", lambda *_: 0 if "band" in way else 1)


@pytest.fixture(params=["sweep", "solves", "band solves"])
def either_way(request, monkeypatch):
    force(monkeypatch, request.param)


@pytest.fixture(
    params=["fronts", "stars", "solves", "stars and solves", "band solves"], scope="class"
)
def either_stage(request):
    """A small network is all core, unless levels of a single star are allowed."""
    with pytest.MonkeyPatch.context() as patch:
        force(patch, request.param)
        if "stars" in request.param:
            patch.setattr(stars, "_FEWEST_STARS", 1)
        yield


@st.composite
def sparse_networks(draw, exponents):
    """A tree with some more edges, led through inputs or by a node, with any kind of noise."""
    size = draw(st.integers(2, 9))
    nodes = st.integers(0, size - 1)
    pairs = [(v, draw(st.integers(0, v - 1))) for v in range(1, size)]
    pairs += [(a, b) for a, b in draw(st.lists(st.tuples(nodes, nodes), max_size=size)) if a != b]
    inputs = draw(st.lists(nodes, min_size=1, max_size=3, unique=True))
    roles = {"inputs": inputs}
    if draw(st.booleans()):
        pairs, roles = pairs + [(v, "leader") for v in inputs], {"leaders": ["leader"]}
    noise = draw(st.sampled_from(["inputs", "all"]) | st.lists(nodes, min_size=1, max_size=2))
    return Network([(a, b, 10 ** draw(exponents)) for a, b in pairs], **roles, noise=noise)


@pytest.mark.parametrize("name", EXACT)
def test_exact_cases(name, either_stage):
    h2_squared, gradient = Evaluator(exact_network(name))()
    np.testing.assert_allclose(h2_squared, EXACT[name]["h2_squared"], rtol=1e-14)
    np.testing.assert_allclose(-2 * gradient, EXACT[name]["squared_drops"], rtol=0, atol=1e-14)


@pytest.mark.parametrize("noise", ["inputs", "all", ["7", "300"]], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_network_matches_a_dense_solve(kind, noise, either_way):
    network = generate(kind, 600, inputs=5, spread=3, noise=noise)
    expected = dense(network)
    assert_close(Evaluator(network)(), expected, 1e-10, 1e-9)
    assert h2_norm(network) == pytest.approx(math.sqrt(expected[0]), rel=1e-10)


@pytest.mark.parametrize(
    "graph",
    [
        nx.complete_graph(70),
        nx.complete_bipartite_graph(20, 150),
        nx.random_regular_graph(5, 400, seed=1),
        nx.barabasi_albert_graph(500, 3, seed=1),
        nx.connected_caveman_graph(20, 12),
        nx.hypercube_graph(8),
        nx.disjoint_union_all([nx.complete_graph(40), nx.empty_graph(100), nx.path_graph(100)]),
    ],
    ids=["complete", "bipartite", "expander", "scale-free", "caves", "hypercube", "pieces"],
)
def test_tangled_networks_match_a_dense_solve(graph, either_way):
    inputs = [min(component) for component in nx.connected_components(graph)]
    network = Network(graph, inputs=inputs, noise="all")
    evaluate, random = Evaluator(network), np.random.default_rng(0)
    for weights in random.uniform(0.5, 2, (2, len(network.weights))):  # the plan is reused
        assert_close(evaluate(weights), dense(network.with_weights(weights)), 1e-10, 1e-9)


@pytest.mark.parametrize(
    ("kind", "inputs"),
    [("series-parallel", 9), ("path", 4), ("ladder", 2), ("fan", 2), ("ring", 2)],
)
@pytest.mark.parametrize("size", [12, 700])
def test_tree_and_sweep_agree(kind, inputs, size, either_way):
    network = generate(kind, size, inputs=inputs, spread=10)
    assert_close(Evaluator(network, "sweep")(), Evaluator(network, "tree")(), 1e-12, 1e-12)


def test_a_network_of_many_groups_matches_the_tree_method(either_way):
    network = generate("series-parallel", 25_000, spread=2)
    assert_close(Evaluator(network, "sweep")(), Evaluator(network, "tree")(), 1e-12, 1e-12)


@pytest.mark.parametrize("top", [1000, 2**62])
def test_the_planners_sort_is_stable_whether_or_not_the_places_fit_in_the_keys(top):
    keys = np.random.default_rng(0).integers(top, size=50).repeat(3)
    ordered, order = stars._sort(keys.copy())
    assert order.tolist() == keys.argsort(kind="stable").tolist()
    assert ordered.tolist() == sorted(keys)


@settings(max_examples=100)
@given(sparse_networks(st.floats(-9, 9) | st.sampled_from([-9, -8.9, 8.9, 9])))
def test_weights_far_apart_keep_their_digits(either_stage, network):
    assert_close(Evaluator(network)(), rational(network), 1e-13, 1e-7)


@pytest.mark.parametrize(("kind", "size"), [("series-parallel", 120), ("ladder", 60), ("grid", 36)])
def test_weights_far_apart_keep_their_digits_in_larger_networks(kind, size, either_stage):
    network = generate(kind, size, inputs=3, spread=1e9)
    assert_close(Evaluator(network)(), rational(network), 1e-13, 1e-7)


@pytest.mark.parametrize(
    "network",
    [
        Network([("a", "b", 1e9), ("a", "c", 1e-9), ("b", "c", 1e-9)], inputs=["a", "b"]),
        Network([("a", "b", 1e9), ("a", "L", 1e-9), ("b", "L", 1e-9)], leaders=["L"]),
        Network([("a", "b", 1e9), ("a", "L", 1e-9), ("b", "L", 1e9)], leaders=["L"], noise=["b"]),
    ],
    ids=["weak detour", "faint leader", "faint current"],
)
def test_drops_that_are_tiny_beside_the_voltages(network, either_stage):
    assert_close(Evaluator(network)(), rational(network), 1e-13, 1e-7)


def test_a_large_network_is_refined_only_if_its_drops_really_suffer(caplog):
    """On a path led from one end, the edge before the last k followers has G = k / weight²."""
    size = 1200
    behind = np.arange(size - 1, 0, -1)
    caplog.set_level(logging.INFO, sweep.log.name)
    for weight, leader_weight, refined in (1, 1e-3, False), (1e9, 1e-9, True):
        edges = [("L", 0, leader_weight), *((a, b, weight) for a, b in pairwise(range(size)))]
        _, gradient = Evaluator(Network(edges, leaders=["L"], noise="all"))()
        np.testing.assert_allclose(-2 * gradient * weight**2, behind, atol=1e-7 * size)
        assert ("solving for each of 1,200 noisy followers" in caplog.text) == refined


def test_a_refined_mesh_matches_its_limit(either_way):
    """Weights so strong that they act as one node: the drops fall in proportion to them."""
    network = generate("grid", 900, inputs=4, spread=2)
    evaluate = Evaluator(network)
    gradients = [evaluate(network.weights * factor)[1] * factor**2 for factor in (1e6, 1e12)]
    np.testing.assert_allclose(*gradients, atol=1e-4 * abs(gradients[0]).max())


@settings(max_examples=60)
@given(sparse_networks(st.sampled_from([-320, -300, -150, -30, 0, 0, 0, 30, 150, 300, 308])))
def test_extreme_weights_give_the_right_value_or_a_clear_error(either_stage, network):
    try:
        found = Evaluator(network)()
    except InputError as error:
        found = str(error)
    if isinstance(found, str):
        assert "cannot hold the result" in found
    else:
        h2_squared, gradient = rational(network)
        np.testing.assert_allclose(found[0], h2_squared, rtol=1e-13)
        allowed = 1e-7 * abs(gradient).max() + 1e-320
        np.testing.assert_allclose(found[1], gradient, rtol=0, atol=allowed)


@pytest.mark.parametrize("factor", [1e-300, 1e-100, 1e100, 1e300])
def test_the_unit_of_weight_does_not_matter(factor):
    edges = [("a", "b", 2 * factor), ("b", "c", 2 * factor), ("a", "c", 3 * factor)]
    assert resistance(edges, "a", "c") * factor == pytest.approx(0.25, rel=1e-14)


def test_a_negligible_edge_may_be_as_faint_as_it_likes():
    edges = [("a", "b", 1), ("b", "c", 1), ("a", "c", 1e-300)]
    network = Network(edges, inputs=["a", "c"])
    assert_close(Evaluator(network)(), rational(network), 1e-14, 1e-14)


def test_an_underflowing_derivative_does_not_pass_for_a_result():
    """The true H2² is 0.5. Were the derivative on the faint edges lost, it would read 1."""
    with pytest.raises(InputError, match="run from 1e-185 to 1,"):
        h2_norm(Network([("a", "b", 1e-185), ("b", "c", 1e-185)], inputs=["a"]))


def test_blas_gets_its_threads_back():
    def threads():
        return min(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    with threadpoolctl.threadpool_limits(2):
        with blas.threads_for(100), blas.threads_for(100):
            assert threads() == 1
        with blas.threads_for(5000):
            assert threads() == 2


def test_followers_without_edges():
    h2_squared, gradient = Evaluator(Network([], inputs=range(200)))()
    assert (h2_squared, gradient.tolist()) == (100, [])


@pytest.mark.parametrize("graph", [nx.complete_graph(200), nx.grid_2d_graph(40, 40)])
def test_a_plan_that_cannot_fit_is_refused(graph, monkeypatch):
    assert 1e8 < memory.memory_limit() < math.inf
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e6)
    with pytest.raises(InputError, match=r"too tangled for this machine: a core of \d+ followers"):
        Evaluator(Network(graph, inputs=list(graph)[:1]))


@pytest.mark.parametrize(
    ("graph", "hopeless"),
    [
        (nx.random_regular_graph(20, 2000, seed=1), True),
        (nx.grid_2d_graph(45, 45), False),
        (nx.complete_bipartite_graph(10, 2000), False),
        (nx.ring_of_cliques(100, 20), False),
    ],
    ids=["expander", "mesh", "hubs", "cliques"],
)
def test_only_a_true_tangle_is_refused_before_it_is_planned(graph, hopeless, monkeypatch):
    network = Network(graph, inputs=list(graph)[:1])
    found = list(levels(len(graph), *network.ends.T))
    largest = max(np.diff(each.supernodes.indptr + each.neighbours.indptr).max() for each in found)
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e7)
    foreseen = [memory.unavoidable_bytes(level.graph) for level in found]
    assert (foreseen[0] > 1e7) == hopeless
    assert max(foreseen) <= memory.front_bytes(largest, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: Evaluator(net)([1.0]), "Expected 6 weights"),
        (lambda net: Evaluator(net)([1, 1, 1, 1, 1, math.nan]), "positive finite weight"),
        (lambda net: Evaluator(net, "swep"), "Did you mean 'sweep'"),
        (lambda net: h2_norm(net, method="tree"), "Use --method sweep"),
        (lambda net: h2_norm(net.edges), "Expected a Network, not a list"),
        (lambda net: resistance(net.edges, 0, "nobody"), "Unknown node 'nobody'"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(Network(combinations(range(4), 2), inputs=[0, 1]))


def test_resistance_within_and_between_components():
    edges = [("x", "y", 4), ("a", "b", 2), ("b", "c", 2)]
    found = [resistance(edges, *pair) for pair in ("aa", "ac", "xy", "ax")]
    assert found == pytest.approx([0, 1, 0.25, math.inf], rel=1e-15)


def test_weights_on_the_floor_need_only_a_second_sweep_of_the_core(monkeypatch):
    network = generate("series-parallel", 10_000, inputs=10)
    weights = optimize(network, min_weight=1e-8, rounds=1).network.weights
    planned = sweep.Sweep(network)
    up = planned._up(weights, 1.0)
    expected = refined_drops(network, weights, network.grounding, planned._factor(up))
    monkeypatch.setattr(planned, "_verified", None)
    assert planned._down(planned._up(weights, 1.0))[1] > 1e-8 * expected.max()
    np.testing.assert_allclose(planned(weights)[1], expected, rtol=0, atol=1e-8 * expected.max())
