import pytest

from h2swarm import InputError
from h2swarm.runtime.simulation.table import csv_lines, read_rows
from support.cases import SAMPLES
from support.commands import h2swarm

SAMPLE = SAMPLES / "experiments" / "v1.csv"
PLAN = """seed = 3
[[fault]]
kind = "drop"
rate = 0.1
[[fault]]
kind = "kill"
agent = "b"
at_round = 2
"""


@pytest.fixture
def experiment(nested_file, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)
    return "experiment", nested_file, "--faults", tmp_path / "plan.toml", "--rounds", 5


def test_a_range_of_rates_over_seeds(experiment, tmp_path):
    arguments = *experiment, "--seeds", 2, "--vary", "drop.rate=0:0.2:3"
    assert "6 runs: 6 pass" in h2swarm(*arguments, "--out", tmp_path / "runs.csv").stderr
    rows = read_rows(tmp_path / "runs.csv")
    assert [(row.value, row.seed) for row in rows] == [
        (v, s) for v in (0, 0.1, 0.2) for s in (3, 4)
    ]
    assert {(row.rounds, row.final_error, row.recoveries) for row in rows} == {(5, 0, 1)}
    assert rows[0].time < rows[-1].time
    assert h2swarm(*arguments).stdout == (tmp_path / "runs.csv").read_text()


def test_real_processes(experiment, tmp_path):
    h2swarm(*experiment, "--seeds", 1, "--backend", "processes", "--out", tmp_path / "runs.csv")
    (row,) = read_rows(tmp_path / "runs.csv")
    assert (row.backend, row.verdict, row.final_error) == ("processes", "pass", 0)
    assert min(row.recovery_max, row.resends) > 0


def test_a_fault_that_never_lets_the_run_through_is_no_failure(experiment):
    done = h2swarm(*experiment, "--seeds", 1, "--vary", "1.rate=1", "--stall-timeout", 8)
    assert "1 run: 1 stalled" in done.stderr


@pytest.mark.parametrize(
    ("vary", "complaint"),
    [
        ("drop.rat=0.1", "Did you mean 'drop.rate'"),
        ("drop.rate=0.1,2", "from 0 to 1, not 2"),
        ("drop.rate", "is no range"),
    ],
)
def test_a_wrong_range_is_refused_before_the_first_run(experiment, vary, complaint):
    done = h2swarm(*experiment, "--vary", vary, code=2)
    assert (complaint in done.stderr, done.stdout) == (True, "")


def test_rows_of_version_1_read_whole():
    assert "".join(csv_lines(read_rows(SAMPLE))) == SAMPLE.read_text()


def test_rows_read_the_same_from_a_spreadsheet(tmp_path):
    header, body = SAMPLE.read_text().replace(",", ";").split("\n", 1)
    body = body.replace(".", ",").replace("drop,rate", "drop.rate")
    (tmp_path / "runs.csv").write_text(f"Tuesday\r\n{header}\r\n{body};;\r\n", encoding="utf-16")
    assert read_rows(tmp_path / "runs.csv") == read_rows(SAMPLE)


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "runs.csv").write_text(SAMPLE.read_text().replace("\n1,", "\n2,"))
    with pytest.raises(InputError, match="Upgrade h2swarm"):
        read_rows(tmp_path / "runs.csv")
