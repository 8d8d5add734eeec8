"""What the figures show, and that their texts fit."""

import json
from dataclasses import replace
from itertools import combinations, pairwise

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from h2swarm import InputError, Network, design, rank
from h2swarm.core.circuit.optimize import optimize
from h2swarm.core.circuit.result import Event
from h2swarm.core.dynamics import simulate
from h2swarm.core.network.generators import demo_network, generate
from h2swarm.launch.figures.plot import plot
from h2swarm.launch.figures.recovery import confidence_interval
from h2swarm.runtime.simulation.table import csv_lines, read_rows
from support.cases import SAMPLES
from support.results import to_json

pytestmark = pytest.mark.filterwarnings("error")

DEMO = optimize(demo_network())
ODD_NAMES = ["_under", r"$\frac{a$", "<b>&", "a very long name indeed, the first"]
ODD = Network(pairwise(ODD_NAMES), inputs=ODD_NAMES[::3])
COLUMNS = (
    "version,parameter,value,seed,backend,method,verdict,rounds,time,messages,resends,"
    "recoveries,recovery_mean,recovery_max,final_error,problems\n"
)


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def lines(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


def assert_fits(axes):
    figure = axes[0].figure
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert figure.bbox_inches.padded(0.01).contains(*drawn.min)
    assert figure.bbox_inches.padded(0.01).contains(*drawn.max)
    names = [text.get_window_extent() for ax in axes for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in combinations(names, 2))


@pytest.mark.parametrize("kind", ["convergence", "network", "tree"])
@pytest.mark.parametrize(
    "network",
    [demo_network(), ODD, Network([], inputs=["a"]), generate("series-parallel", 500)],
    ids=["demo", "odd names", "one follower", "500 followers"],
)
def test_nothing_is_cut_off(network, kind):
    assert_fits(plot(optimize(network), kind))


def test_convergence_shows_the_history_and_the_events():
    kinds = {2: "lost", 3: "recovered", 5: "change", 6: "converged"}
    events = tuple(Event(0.0, round, kind, "") for round, kind in kinds.items())
    top, bottom = map(lines, plot(replace(DEMO, events=events)))
    assert top["H2²"] == [[past.round, past.h2_squared] for past in DEMO.history]
    assert bottom["gap"] == [[past.round, past.gap] for past in DEMO.history]
    assert [x for x, _ in top["fault or change"]] == [2, 5]
    assert [x for x, _ in top["recovery"]] == [3]


def test_no_line_bridges_rounds_that_were_not_kept():
    top, _ = plot(replace(DEMO, history=DEMO.history[:2] + DEMO.history[-2:]))
    assert np.isnan(lines(top)["H2²"][2]).all()


def test_before_and_after_share_one_scale():
    before, after = (ax.collections[-1] for ax in plot(DEMO, "network"))
    weights = np.concatenate([DEMO.start.weights, DEMO.network.weights])
    widths = np.concatenate([before.get_linewidths(), after.get_linewidths()])
    assert np.corrcoef(weights, widths)[0, 1] == pytest.approx(1)


def test_a_network_that_changed_during_the_run():
    _, after = plot(replace(optimize(generate("ring", 6)), start=generate("ring", 5)), "network")
    assert len(after.texts) == 6


def test_the_tree_accounts_for_every_edge():
    (ax,) = plot(generate("path", 100), "tree", input="99")
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert sum(int(text.split()[-2]) if "edges" in text else 1 for text in labels) == 101
    assert labels[-1] == "99 → (leaders)"


def test_names_are_plain_text():
    (network,), (trajectories,) = plot(ODD), plot(simulate(ODD, runs=30))
    assert {text.get_text() for text in network.texts} == {*ODD_NAMES[:3], "a very lo…he first"}
    assert "_under" in [text.get_text() for text in trajectories.get_legend().get_texts()]
    assert_fits([trajectories])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_saved_result(tmp_path, encoding):
    (tmp_path / "result").write_text(json.dumps(to_json(DEMO), sort_keys=True), encoding)
    assert lines(plot(tmp_path / "result")[0]) == lines(plot(DEMO)[0])


def experiment(folder, *runs):
    rows = [
        f"1,{'drop.rate' if value else ''},{value},{seed},virtual,tree,"
        f"{'fail' if problems else 'pass'},9,{time},100,3,{int(bool(recovery))},"
        f"{recovery},{recovery},0,{problems}\n"
        for seed, (value, time, recovery, problems) in enumerate(runs)
    ]
    (folder / "runs.csv").write_text("A title\n" + COLUMNS + "".join(rows))
    return plot(folder / "runs.csv")


def test_recovery_against_the_parameter(tmp_path):
    axes = experiment(tmp_path, (0.2, 9, 3, "stuck"), (0.1, 4, 1, ""), (0.1, 6, 2, ""))
    recovery, time = map(lines, axes)
    assert recovery["virtual, tree"] == [[0.1, 1.5], [0.2, 3]]
    assert time["virtual, tree"] == [[0.1, 5], [0.2, 9]]
    assert time["failed run"] == [[0.2, 9]]
    assert axes[1].get_xlabel() == "drop.rate"
    assert_fits(axes)


def test_an_experiment_without_parameter_or_recoveries_shows_time_by_seed(tmp_path):
    (ax,) = experiment(tmp_path, ("", 4, "", ""), ("", 6, "", ""))
    assert (ax.get_xlabel(), lines(ax)["virtual, tree"]) == ("seed", [[0, 4], [1, 6]])


def test_files_and_factors_overlay_with_confidence_intervals(tmp_path):
    table = SAMPLES / "experiments" / "v2.csv"
    rows = read_rows(table)
    (tmp_path / "slow.csv").write_text("".join(csv_lines([replace(r, time=9) for r in rows])))
    (ax,) = plot([table, tmp_path / "slow.csv"], y="time")
    assert lines(ax)["slow, gossip"] == [[0, 9], [0.2, 9]]
    assert (ax.get_xlabel(), len(ax.collections)) == ("loss.rate", 4)
    assert_fits([ax])
    (ax,) = plot(rows, x="method", y="bytes")
    assert {"loss.rate = 0", "loss.rate = 0.2"} <= lines(ax).keys()
    for wrong in ({"x": "rule"}, {"y": "speed"}):
        with pytest.raises(InputError, match=next(iter(wrong.values()))):
            plot(rows, **wrong)


def test_a_run_that_never_came_near_counts_with_its_whole_time():
    row = read_rows(SAMPLES / "experiments" / "v2.csv")[0]
    runs = [replace(row, time_to_1pct=None, time=8), replace(row, time_to_1pct=2)]
    drawn = lines(plot(runs, y="time_to_1pct")[0])
    assert (drawn["virtual, sweep"], drawn["not by then"]) == ([[0, 5]], [[0, 8]])


def test_the_confidence_interval_of_a_large_sample_is_the_normal_one():
    values = [0, 2] * 200  # so the mean's standard error is 0.05
    assert confidence_interval(values) == pytest.approx((0.902, 1.098), abs=0.01)


def test_drawing_into_the_callers_axes():
    axes = Figure().subplots(1, 2)
    assert plot(DEMO, "network", ax=axes) == list(axes)
    assert not pyplot.get_fignums()
    with pytest.raises(InputError, match="needs 2 axes"):
        plot(DEMO, ax=axes[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": DEMO, "kind": "recovery"}, "Choose convergence or network or tree"),
        ({"source": DEMO, "input": "hawk"}, "--kind tree"),
        ({"source": generate("grid", 25), "kind": "tree"}, "not series-parallel"),
        ({"source": [("a", "b")]}, "Cannot plot this list"),
        ({"source": "nowhere.json"}, "nowhere.json"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        plot(**arguments)


@pytest.mark.parametrize("action", ["add-inputs", "add-edges", "remove-edges"])
def test_a_design_shows_its_choices_and_h2_by_count_with_the_bound(action):
    found = design(generate("grid", 16, noise="all"), action, 2)
    sketch, curve = axes = plot(found)
    assert_fits(axes)
    assert [text.get_text()[:2] for text in sketch.texts][:2] == ["#1", "#2"]
    drawn = lines(curve)
    assert drawn.pop("chosen") == [
        [0, found.h2_squared_before],
        *map(list, enumerate(found.steps, 1)),
    ]
    assert [y for _, y in drawn.get("no choice is lower", ())] == (found.lower_bounds or [])


def test_a_ranking_shows_the_worst_losses_and_those_that_cut_followers_off():
    found = rank(Network([*ODD.edges, (ODD_NAMES[0], "leaf")], inputs=ODD.inputs, noise="all"))
    sketch, bars = axes = plot(found)
    assert_fits(axes)
    rises = sorted((r for *_, r in found.edges + found.leader_links if r), reverse=True)
    widths = [bar.get_width() for bar in bars.patches]
    assert widths == pytest.approx([100 * rise / found.h2_squared for rise in rises])
    marked = {lines.get_label(): len(lines.get_paths()) for lines in sketch.collections}
    assert (marked["cuts followers off"], marked["raises H2² most"]) == (1, 3)


@pytest.mark.parametrize("kind", ["network", "chart"])
def test_either_half_is_drawn_alone_even_for_a_lone_follower(kind):
    pair = design([("a", "b")], "add-inputs", 1, noise="all")
    for subject in pair, rank(Network([], inputs=["a"])):
        (ax,) = plot(subject, kind)
        assert ax.axison == (kind == "chart")
