"""The recogniser, and the shape of the trees."""

import math
from functools import cache
from itertools import pairwise, product

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from h2swarm import InputError, Network
from h2swarm.core.circuit.tree.decomposition import GROUND, decompose, why_not_tree
from h2swarm.core.network.generators import generate
from support.cases import EXACT, exact_network


@cache
def by_definition(edges, source, sink):
    """The paper's Definition 1 read from the top: split at a node, or into branches."""
    if edges == {frozenset((source, sink))}:
        return True

    def branches(*removed):
        found = []
        for edge in edges:
            met = [part for part in found if any(touches(part, n) for n in edge - {*removed})]
            found = [part for part in found if part not in met] + [frozenset([edge]).union(*met)]
        return found

    def touches(part, node):
        return any(node in edge for edge in part)

    if not (touches(edges, source) and touches(edges, sink)):
        return False
    if len(sides := branches(source, sink)) > 1:
        return all(by_definition(side, source, sink) for side in sides)
    for middle in set().union(*edges) - {source, sink}:
        if len(halves := branches(middle)) == 2:
            first, second = halves if touches(halves[0], source) else halves[::-1]
            return by_definition(first, source, middle) and by_definition(second, middle, sink)
    return False


def test_the_recogniser_agrees_with_the_definition_on_all_graphs_of_up_to_seven_nodes():
    verdicts = []
    for graph in nx.graph_atlas_g():
        if len(graph) < 2 or not nx.is_connected(graph):
            continue
        edges = frozenset(map(frozenset, graph.edges))
        for leader in graph:
            expected = all(by_definition(edges, source, leader) for source in graph[leader])
            network = Network(graph, leaders=[leader])
            assert (why_not_tree(network) is None) == expected, (graph.edges, leader)
            for source in network.inputs if expected else ():
                check_tree(network, source)
            verdicts.append(expected)
    assert len(verdicts) == 6780
    assert set(verdicts) == {True, False}


def check_tree(network, source):
    tree = decompose(network, source)
    links = [(network.index[name], GROUND) for name in network.inputs]
    leaves = [*map(set, network.ends.tolist()), *map(set, links)]
    assert [set(ends) for ends in tree.terminals[: tree.leaves]] == leaves
    assert tree.kinds.count("leaf") == len(leaves)
    assert tree.terminal_names(tree.root) == (source, None)
    assert sorted(child for pair in tree.children for child in pair) == list(range(tree.root))
    for node in range(tree.leaves, tree.root + 1):
        assert max(tree.children[node]) < node
        first, second = (tree.terminals[child] for child in tree.children[node])
        if tree.kinds[node] == "parallel":
            assert first == second == tree.terminals[node]
        else:
            assert first[1] == second[0]
            assert (first[0], second[1]) == tree.terminals[node]
    low, high = tree.height_bounds
    assert low <= tree.height <= high
    assert tree.leaf_counts()[tree.root] == len(leaves)
    return tree


def least_height(tree, node):
    """By trying every bracketing of each series run, and by Kraft's inequality in parallel."""
    kind = tree.kinds[node]
    if kind == "leaf":
        return 0

    def run(part):
        if tree.kinds[part] != kind:
            return (least_height(tree, part),)
        return sum(map(run, tree.children[part]), ())

    @cache
    def bracketed(row):
        cuts = range(1, len(row))
        return min((1 + max(bracketed(row[:k]), bracketed(row[k:])) for k in cuts), default=row[0])

    heights = run(node)
    if kind == "series":
        return bracketed(heights)
    return math.ceil(math.log2(sum(2**height for height in heights)))


@given(size=st.integers(5, 80), inputs=st.integers(2, 5), seed=st.integers(0, 10**6))
def test_random_trees_are_sound_and_as_low_as_can_be(size, inputs, seed):
    network = generate("series-parallel", size, inputs=inputs, seed=seed)
    for source in network.inputs:
        tree = check_tree(network, source)
        assert tree.height == least_height(tree, tree.root)


def test_paths_and_bundles_have_logarithmic_height():
    assert decompose(generate("path", 1024), "0").height == 11
    assert check_tree(Network([("a", "b")] * 1024, inputs=["a", "b"]), "a").height == 12


def test_depth_within():
    tree = decompose(generate("path", 3), "0")  # 1, 2, 2 and 2 nodes a level
    assert [tree.depth_within(nodes) for nodes in range(1, 9)] == [0, 0, 1, 1, 2, 2, 3, 3]


def test_a_ladder_has_linear_height_and_needs_no_recursion():
    assert check_tree(generate("ladder", 4000), "0").height > 4000


def test_a_lone_follower_is_one_leaf():
    tree = check_tree(Network([("a", "x"), ("a", "y")], leaders=["x", "y"]), "a")
    assert (tree.kinds, tree.height) == (("leaf",), 0)


def test_the_tree_does_not_depend_on_the_weights():
    network = generate("series-parallel", 50, inputs=4, spread=100)
    assert decompose(network, "2") == decompose(network.with_weights(1 / network.weights), "2")


@pytest.mark.parametrize("name", EXACT)
def test_the_exact_cases_are_classed_rightly(name):
    assert (why_not_tree(exact_network(name)) is None) == EXACT[name]["all_input_series_parallel"]


@pytest.mark.parametrize(
    ("edges", "inputs", "reason"),
    [
        (pairwise("abc"), "ab", "from 'c' to a leader passes the cut node 'b'"),
        (pairwise("abca"), "a", "passes the cut node 'a'"),
        (["ab", "cd"], "abcd", "only the leaders connect it to '[cd]'"),
        (pairwise("abcdefa"), "ace", "'a', 'c', 'e' would not reduce"),
        ([*product("ad", "bc"), "bc"], "ad", "'a', 'b', 'c', 'd' would not reduce"),
    ],
)
def test_a_refusal_names_the_obstacle(edges, inputs, reason):
    network = Network(map(tuple, edges), inputs=list(inputs))
    with pytest.raises(InputError, match=reason) as refusal:
        decompose(network, "a")
    assert str(refusal.value) == why_not_tree(network)


def test_noise_off_the_inputs_bars_the_method_but_not_the_tree():
    network = generate("path", 3, noise="all")
    assert "also shakes '1'" in why_not_tree(network)
    check_tree(network, "0")


def test_only_an_input_has_a_tree():
    with pytest.raises(InputError, match=r"'1' is not an input.*'0', '2'"):
        decompose(generate("path", 3), "1")
