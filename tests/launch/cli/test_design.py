"""`h2swarm design` and `h2swarm rank`, from a file to a figure."""

import json

import pytest
from click.testing import CliRunner

from h2swarm import InputError, generate, h2_norm, read, write
from h2swarm.core.design.result_files import (
    design_to_json,
    ranking_to_json,
    read_design,
    read_ranking,
)
from h2swarm.launch.cli import design as commands
from support.cases import ROOT, SAMPLES
from support.commands import h2swarm

POWER_GRID = ROOT.parent / "shared" / "networks" / "pglib_opf_case118_ieee.m"
STORED = [
    (SAMPLES / "designs" / "v1.json", read_design, design_to_json),
    (SAMPLES / "designs" / "v1-edges.json", read_design, design_to_json),
    (SAMPLES / "rankings" / "v1.json", read_ranking, ranking_to_json),
]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("h2swarm.launch.cli.logs.configure", lambda _: None)  # leave it to pytest
    write(generate("grid", 16, noise="all"), "grid.json")
    (tmp_path / "path.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\n")


def run(words):
    name, *arguments = words.split()
    done = CliRunner().invoke(getattr(commands, name), arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.mark.skipif(not POWER_GRID.exists(), reason="the real networks are not beside the checkout")
def test_a_power_grid_goes_from_its_file_to_a_figure_in_two_commands(tmp_path):
    done = h2swarm("design", "add-inputs", POWER_GRID, "--count", 5, "--noise", "all", "--json")
    (tmp_path / "design.json").write_text(done.stdout)
    h2swarm("plot", "design.json", "--out", "design.png")
    assert (tmp_path / "design.png").read_bytes().startswith(b"\x89PNG")
    found = json.loads(done.stdout)
    again = h2_norm(read(POWER_GRID, inputs=found["chosen"], noise="all")) ** 2
    assert found["lower_bound"] < found["h2_squared"] == pytest.approx(again, rel=1e-9)
    assert found["h2_squared"] < 1.02 * found["lower_bound"]


@pytest.mark.parametrize("action", ["add-inputs", "add-edges", "remove-edges"])
def test_the_saved_network_has_the_h2_that_was_printed(action):
    found = json.loads(run(f"design {action} grid.json --count 2 --json --out new.graphml"))
    assert h2_norm(read("new.graphml")) ** 2 == pytest.approx(found["h2_squared"], rel=1e-9)
    assert len(found["chosen"]) == 2
    assert (found["lower_bound"] is None) == (action == "remove-edges")


def test_the_summary_has_each_step_and_what_is_proven():
    shown = run("design add-inputs path.csv --count 1 --noise all").split()
    assert " ".join(shown[shown.index("0") :]).startswith("0 no leader 1 c 5.5 This is the best")
    assert "can go below H2² = " in run("design add-edges grid.json --count 5")
    assert "may be better" in run("design add-edges grid.json --count 5 --greedy")


def test_candidates_come_from_a_file_and_from_options(tmp_path):
    (tmp_path / "pairs.txt").write_text("a e\nb d\n")
    options = "--inputs a --noise all --count 3 --link-weight 2 --candidates pairs.txt --pair c a"
    found = json.loads(run(f"design add-edges path.csv {options} --json"))
    added = sorted(found["network"]["edges"][4:])
    assert added == [["a", "c", 2], ["a", "e", 2], ["b", "d", 2]]


def test_a_network_in_pieces_with_no_leader_can_keep_its_largest(tmp_path):
    (tmp_path / "pieces.csv").write_text("source,target\nx,y\na,b\nb,c\n")
    words = "design add-inputs pieces.csv --count 1 --noise all --json"
    with pytest.raises(InputError, match=r"'x', 'y' cannot reach 'a'.*--drop-unreachable"):
        run(words)
    assert json.loads(run(f"{words} --drop-unreachable"))["chosen"] == ["b"]


def test_new_inputs_are_not_lost_in_a_file_that_cannot_hold_them():
    with pytest.raises(InputError, match="would hold no inputs"):
        run("design add-inputs grid.json --count 1 --out new.csv")


def test_a_count_beyond_the_candidates_is_bad_input():
    done = h2swarm("design", "add-inputs", "grid.json", "--count", 15, code=2)
    assert "Use --count 14 or less" in done.stderr


def test_rank_names_the_losses_that_cut_followers_off():
    words = "rank path.csv --inputs a,c --noise all"
    edges = json.loads(run(f"{words} --json"))["edges"]
    assert edges[:2] == [["c", "d", None], ["d", "e", None]]
    assert [edge[:2] for edge in edges[2:]] == [["a", "b"], ["b", "c"]]
    shown = " ".join(run(f"{words} --top 1").split())
    assert "c - d cuts followers off and 1 more cut followers off a - b" in shown


@pytest.mark.parametrize(("path", "reader", "writer"), STORED)
def test_what_was_stored_opens_whole(path, reader, writer):
    again = json.loads(json.dumps(writer(reader(path))))
    assert again.items() >= json.loads(path.read_text()).items()


@pytest.mark.parametrize(
    ("stored", "change", "message"),
    [
        (0, {"version": 2}, "Upgrade h2swarm"),
        (0, {"chosen": ["nobody"]}, "'nobody' is no follower"),
        (0, {"steps": []}, "a step and a lower bound for each choice"),
        (1, {"action": "paint"}, "action 'paint' is unknown"),
        (2, {"edges": [["0"]]}, "Cannot use the ranking"),
        (2, {"h2_squared": float("nan")}, "where a finite number should"),
        (2, {"format": "h2swarm-design"}, "is not a ranking"),
    ],
)
def test_a_damaged_file_is_refused(stored, change, message, tmp_path):
    path, reader, _ = STORED[stored]
    (tmp_path / "damaged.json").write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        reader("damaged.json")
