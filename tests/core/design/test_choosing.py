"""What `design` chooses and proves, against trying every choice on a dense inverse."""

import logging
import math

import networkx as nx
import numpy as np
import pytest

from h2swarm import InputError, Network, design, generate, h2_norm
from h2swarm.core.design import choosing, problem, search
from h2swarm.core.design.bound import lower_bounds
from h2swarm.core.design.candidates import new_inputs
from h2swarm.core.design.prices import State
from h2swarm.core.design.start import Start
from support.designs import dense_h2_squared, every_choice, links_of, small_network

pytestmark = pytest.mark.filterwarnings("error")

GRID = nx.grid_2d_graph(9, 9)
KARATE = list(nx.karate_club_graph().edges())
PATH = Network([("a", "b"), ("b", "c"), ("c", "d"), ("d", "z")], leaders=["z"], noise="all")


@pytest.fixture
def never_try_all(monkeypatch):
    monkeypatch.setattr(choosing, "_CHEAP", 0)


def inputs_problem(start, weight=1.0):
    links = new_inputs(start.network, None, led=start.led)
    return problem.Problem.adding(start.network, links, weight, led=start.led)


@pytest.mark.parametrize(
    ("graph", "count", "greedy", "swapped", "bound"),
    [
        (GRID, 1, 83.112890, 83.112890, 65.9),
        (GRID, 2, 55.535618, 53.514736, 44.7),
        (GRID, 8, 28.376850, 27.948602, 25.6),
        (KARATE, 2, 15.853232, 15.853232, 15.1),
        (KARATE, 3, 12.945306, 12.945306, 12.1),
    ],
)
def test_known_figures_for_a_grid_and_the_karate_club(graph, count, greedy, swapped, bound):
    posed = inputs_problem(Start.of(graph, "all"))
    *_, last = search.greedy(State.swept(posed), count)
    assert last.h2_squared == pytest.approx(greedy, abs=1e-6)
    assert search.swapped(last).h2_squared < swapped + 1e-6
    assert lower_bounds(posed, count)[-1] == pytest.approx(bound, abs=0.05)
    found = design(graph, "add-inputs", count, noise="all")
    assert found.best == (count < 8)
    if found.best:
        assert [found.h2_squared, found.lower_bound] == pytest.approx([swapped] * 2, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("led", [True, False])
def test_prices_match_recomputing_after_every_choice_and_taking_back(seed, led):
    network = small_network(seed)
    posed = inputs_problem(Start(network, led), 0.7)
    new = [(network.followers[a], None, 0.7) for a in posed.candidate_ends[0]]
    start = State.swept(posed)
    states = [start, *search.greedy(start, 3)]
    for state in [*states, states[-1].without(states[-1].chosen[0])]:
        links = [*(links_of(network) if led else network.edges), *(new[c] for c in state.chosen)]
        predicted = state.prices.base + state.prices.shifts
        exact = [dense_h2_squared(network, [*links, link]) for link in new]
        assert predicted == pytest.approx(exact, rel=1e-9)
    assert states[-1].updates  # so the updates were tested, and not only sweeps


def cases(seeds):
    for seed in seeds:
        network = small_network(seed)
        noise = "all" if network.noise == "all" else list(network.noise)
        yield network, network, "add-inputs", 3, True, noise
        yield network, network.edges, "add-inputs", 3, False, noise
        yield network, network, "add-edges", 2, True, noise
        yield network, network, "remove-edges", 3, True, noise


@pytest.mark.parametrize("seed", range(6))
def test_trying_every_choice_finds_the_best(seed):
    for network, source, action, count, led, noise in cases([seed]):
        found = design(source, action, count, noise=noise)
        assert found.best
        best = min(every_choice(network, action, count, led))
        assert found.h2_squared == pytest.approx(best, rel=1e-9)
        assert h2_norm(found.network) ** 2 == pytest.approx(best, rel=1e-9)


@pytest.mark.usefixtures("never_try_all")
@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 208), marks=pytest.mark.long)])
def test_the_bound_never_exceeds_the_best_and_swaps_mostly_find_it(seeds):
    misses = []
    for network, source, action, count, led, noise in cases(seeds):
        found = design(source, action, count, noise=noise)
        for k, bound in enumerate(found.lower_bounds or (), 1):
            assert 0 < bound <= min(every_choice(network, action, k, led)) * (1 + 1e-11)
        assert h2_norm(found.network) ** 2 == pytest.approx(found.h2_squared, rel=1e-9)
        misses.append(found.h2_squared / min(every_choice(network, action, count, led)) - 1)
        assert misses[-1] < 1e-8 or not found.best
    assert np.mean(np.abs(misses) < 1e-9) > 0.85


@pytest.mark.parametrize("spread", [1, 1e4, 1e9])
@pytest.mark.parametrize("action", ["add-inputs", "add-edges", "remove-edges"])
def test_every_step_is_right_however_far_apart_the_weights(action, spread):
    network = generate("geometric", 60, noise="all", spread=spread)
    found = design(network, action, 40, greedy=True)
    for count in 1, 7, 40:
        options = {"candidates": found.chosen[:count], "greedy": True}
        shorter = design(network, action, count, **options).network
        assert found.steps[count - 1] == pytest.approx(h2_norm(shorter) ** 2, rel=1e-9)


@pytest.mark.parametrize("spread", [1e6, 1e12])
@pytest.mark.parametrize("seed", range(4))
def test_the_first_input_is_the_best_however_far_apart_the_weights(seed, spread):
    edges = small_network(seed, spread).edges
    names = {name for edge in edges for name in edge[:2]}
    best = min(h2_norm(Network(edges, inputs=[name], noise="all")) ** 2 for name in names)
    assert design(edges, "add-inputs", 1, noise="all").h2_squared == pytest.approx(best, rel=1e-9)


def test_removing_all_that_can_go_leaves_a_forest_of_the_leaders():
    network = generate("grid", 36, inputs=3)  # most edges carry little current, or none
    spare = len(network.edges) - (36 - 3)
    left = design(network, "remove-edges", spare).network
    assert (len(left.followers), len(left.edges)) == (36, 33)
    with pytest.raises(InputError, match=f"33 must stay.*--count {spare} or less"):
        design(network, "remove-edges", spare + 1)


@pytest.mark.parametrize("spare", [0, 1])
def test_nearly_all_candidates_can_be_chosen(spare):
    found = design(nx.path_graph(150), "add-inputs", 150 - spare, noise="all")
    assert len(set(found.network.inputs)) == 150 - spare
    assert found.lower_bound <= found.h2_squared < 1.01 * found.lower_bound
    assert found.best or spare


def test_noise_on_the_inputs_stays_on_those_from_before(caplog):
    network = generate("path", 9, inputs=2)
    found = design(network, "add-inputs", 2)
    assert found.network.noise == ("0", "8")
    assert found.h2_squared == pytest.approx(h2_norm(found.network) ** 2)
    assert "--noise all" in caplog.text


def test_the_new_network_keeps_all_else_and_holds_the_weight_of_new_links():
    places = {"leader": (0, 0), "b": (1, 0), "c": (2, 0)}
    edges = [("leader", "b", 2.0), ("b", "c", 3.0), ("c", "boss", 0.5)]
    network = Network(edges, leaders=["boss"], noise="all", positions=places)
    new = design(network, "add-inputs", 1, candidates="leader", link_weight=4).network
    assert new.leader_links == (("c", "boss", 0.5), ("leader", "leader'", 4.0))
    assert (new.edges, new.positions, new.noise) == (network.edges, network.positions, "all")
    new = design(network, "add-edges", 1, link_weight=4).network
    assert (new.edges[-1], new.leader_links) == (("leader", "c", 4.0), network.leader_links)


def test_candidates_are_listed_or_within_a_distance():
    grid = generate("grid", 16, noise="all")
    assert design(grid, "add-edges", 1, within=math.sqrt(2)).candidates == 18
    assert design(grid, "add-edges", 1, candidates=[(0, 1), ("1", "0")]).chosen == [("0", "1")]
    assert design(grid, "remove-edges", 1, candidates=[(6, 5)]).chosen == [("5", "6")]
    assert design(PATH, "add-inputs", 1, candidates=["b", "c"]).chosen == ["b"]
    assert design(GRID, "add-inputs", 1, candidates=[(0, 0)], noise="all").chosen == ["(0, 0)"]


def test_a_long_search_shows_progress(monkeypatch, caplog):
    monkeypatch.setattr(problem, "_PROGRESS_SECONDS", 0)
    caplog.set_level(logging.INFO, "h2swarm")
    design(GRID, "add-inputs", 5, noise="all")
    for stage in "Chose 5 of 5", "Swapping", "lower bound":
        assert stage in caplog.text


@pytest.mark.parametrize(
    ("network", "action", "count", "options", "message"),
    [
        (PATH, "add-input", 1, {}, "Did you mean 'add-inputs'"),
        (PATH, "add-inputs", 0, {}, "1 or more"),
        (PATH, "add-inputs", 1.5, {}, "whole number"),
        (PATH, "add-inputs", 4, {}, "there are 3 candidates. Use --count 3 or less"),
        (PATH, "add-inputs", 1, {"candidates": []}, "nothing to choose from"),
        (PATH, "add-inputs", 1, {"candidates": ["A"]}, "Unknown candidate 'A'. Did you mean 'a'"),
        (PATH, "add-inputs", 1, {"candidates": ["d"]}, "inputs already: 'd'"),
        (PATH, "add-inputs", 1, {"candidates": ["z"]}, "is a leader"),
        (PATH, "add-inputs", 1, {"within": 2}, "Only add-edges"),
        (PATH, "add-inputs", 1, {"link_weight": math.nan}, "positive finite"),
        (PATH, "add-inputs", 1, {"link_weight": None}, "positive finite"),
        (PATH, "add-inputs", 1, {"link_weight": 1e99}, "nearer to 1"),
        (PATH, "add-edges", 1, {"within": 2}, "needs positions"),
        (PATH, "add-edges", 1, {"within": 2, "candidates": []}, "Leave one out"),
        (PATH, "add-edges", 1, {"candidates": ["ab"]}, "'ab' is no pair"),
        (PATH, "add-edges", 1, {"candidates": [("a", "a")]}, "is no pair"),
        (PATH, "remove-edges", 1, {}, "no follower is cut off"),
        (PATH, "remove-edges", 1, {"candidates": [("a", "c")]}, "no edge 'a'-'c'"),
        (PATH, "remove-edges", 1, {"link_weight": 2}, "no new link"),
        (generate("path", 501), "add-edges", 1, {}, "125,250 pairs.*--within"),
        (generate("path", 3000), "add-edges", 1, {"within": 1e4}, "Lower --within"),
        (KARATE, "add-inputs", 1, {}, "--noise all"),
        (KARATE, "add-edges", 1, {"noise": "all"}, "no leader.*add-inputs"),
        ([(1, 2), (3, 4)], "add-inputs", 2, {"noise": "all"}, "2 pieces"),
        ([], "add-inputs", 1, {"noise": "all"}, "it is empty"),
        (7, "add-inputs", 1, {}, "Give a Network"),
    ],
)
def test_bad_input_is_refused_with_the_way_out(network, action, count, options, message):
    with pytest.raises(InputError, match=message):
        design(network, action, count, **options)
