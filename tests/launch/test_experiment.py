import csv
import json
import shutil
import signal

import pytest

from h2swarm import InputError, Network, experiment, generate, optimize
from h2swarm.launch.experiment import Conduct
from h2swarm.runtime.simulation.quality import Moment, Quality
from h2swarm.runtime.simulation.study import read_study
from h2swarm.runtime.simulation.table import csv_lines, read_rows
from support.cases import ROOT, SAMPLES, exact_network
from support.commands import h2swarm
from support.waiting import until

SAMPLE = SAMPLES / "experiments" / "v1.csv"
GRENOBLE = ROOT.parent / "shared" / "traces" / "grenoble.k7.gz"
RING = generate("ring", 4, inputs=1, noise="all")
LOSS = [{"kind": "loss", "rate": 0.1}]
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
def command(nested_file, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)
    return "experiment", nested_file, "--faults", tmp_path / "plan.toml", "--rounds", 5


def test_every_combination_over_seeds_and_again_from_the_record(command, tmp_path):
    factors = "--vary", "method=tree,sweep", "--vary", "drop.rate=0:0.2:2"
    out = tmp_path / "runs.csv"
    assert "8 runs: 8 pass" in h2swarm(*command, "--seeds", 2, *factors, "--out", out).stderr
    rows = read_rows(out)
    assert [(row.method, row.value, row.seed) for row in rows] == [
        (method, rate, seed) for method in ("tree", "sweep") for rate in (0, 0.2) for seed in (3, 4)
    ]
    assert rows[-1].factors == {"method": "sweep", "drop.rate": 0.2}
    assert {(row.rounds, row.final_error, row.recoveries) for row in rows} == {(5, 0, 1)}
    assert rows[0].time < rows[3].time
    assert 20 * rows[0].messages < rows[0].bytes < rows[3].bytes
    (tmp_path / "plan.toml").unlink()
    assert h2swarm("rerun", out, "--jobs", 2).stdout == out.read_text()


def test_real_processes(command, tmp_path):
    h2swarm(*command, "--seeds", 1, "--backend", "processes", "--out", tmp_path / "runs.csv")
    (row,) = read_rows(tmp_path / "runs.csv")
    assert (row.backend, row.verdict, row.final_error) == ("processes", "pass", 0)
    assert min(row.recovery_max, row.resends, row.excess_max) > 0


def test_real_processes_move_and_lose_packets_for_a_set_time():
    motion = {"kind": "motion", "radius": 0.8, "speed": 1, "loss": 0.05}
    vary = {"method": ["sweep", "gossip"]}
    rows = experiment(RING, [motion], vary=vary, seeds=1, duration=1, backend="processes")
    assert [(row.verdict, row.time, row.rounds > 0) for row in rows] == [("pass", 1, True)] * 2


def test_a_fault_that_never_lets_the_run_through_is_no_failure():
    (row,) = experiment(RING, [{"kind": "drop", "rate": 1}], seeds=1, stall_timeout=8)
    assert (row.verdict, row.time_to_1pct) == ("stalled", None)


def test_the_rule_the_penalty_and_the_pace_vary():
    vary = {"rule": ["sqrt-decay", "monotone"], "penalty": [1, 2], "pace": [0, 0.1]}
    rows = experiment(RING, vary=vary, seeds=1, rounds=4)
    assert [row.time > 0.4 for row in rows] == [False, True] * 4
    assert len({round(row.excess_max, 6) for row in rows}) == 4


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"vary": {"loss.rat": [0.1]}}, "Did you mean 'loss.rate'"),
        ({"vary": {"loss.rate": [0.1, 2]}}, "from 0 to 1, not 2"),
        ({"vary": {"method": "sweep"}}, "give a list of words"),
        ({"vary": {"method": ["sweep", "gosip"]}}, "Did you mean 'gossip'"),
        ({"vary": {"method": ["sweep", "tree"]}}, "not series-parallel"),
        ({"duration": 0}, "positive"),
        ({"backend": "processes", "jobs": 2}, "one swarm at a time"),
    ],
)
def test_a_mistake_is_refused_before_the_first_run(arguments, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        experiment(generate("grid", 16), LOSS, out=tmp_path / "runs.csv", **arguments)
    assert list(tmp_path.iterdir()) == []


def test_a_wrong_range_is_refused(command):
    done = h2swarm(*command, "--vary", "drop.rate", code=2)
    assert ("is no range" in done.stderr, done.stdout) == (True, "")


def test_quality_is_a_mean_over_time_without_the_moments_that_have_no_network():
    excesses = {0: 0.5, 1: None, 3: 0.01, 4: 0.1}
    series = [Moment(time, 1, None, None, excess) for time, excess in excesses.items()]
    assert Quality.of(series, end=6) == Quality(3, pytest.approx(0.71 / 4), 0.5)


def test_the_series_sets_the_weights_in_use_beside_each_moments_optimum(tmp_path):
    cut = {"kind": "remove-edge", "edge": ["2", "3"], "at_time": 2}
    (row,) = experiment(RING, [cut], seeds=1, rule="monotone", duration=4, series=tmp_path)
    with (tmp_path / f"{row.study}-1.csv").open() as file:
        series = [{k: float(v) for k, v in line.items()} for line in csv.DictReader(file)]
    whole = optimize(RING, rule="monotone")
    kept = Network([e for e in whole.weights if {*e[:2]} != {"2", "3"}], inputs=["1"], noise="all")
    after = optimize(kept, rule="monotone")
    first, hurt = series[0], next(moment for moment in series if moment["edges"] == 3)
    for moment, time, best in ((first, 0, whole), (hurt, 2, after)):
        expected = time, best.history[0].objective, best.objective
        found = moment["time"], moment["objective"], moment["optimum"]
        assert found == pytest.approx(expected, rel=1e-5)
    assert (row.time, row.excess_max) == (4, max(first["excess"], hurt["excess"]))


def test_an_interrupted_experiment_runs_only_what_is_missing(tmp_path):
    out, arguments = tmp_path / "runs.csv", {"vary": {"method": ["sweep", "gossip"]}, "seeds": 2}
    whole = experiment(RING, LOSS, out=out, **arguments)
    text, ran = out.read_text(), []

    def resume():
        conduct = Conduct(read_study(tmp_path / "runs.experiment.json"), out, None)
        conduct.run(jobs=1, on_ray=False, ray_address=None, on_row=lambda row: ran.append(row.run))
        assert out.read_text() == text

    out.write_text("".join(csv_lines(whole[::2])))
    resume()
    assert ran == [2, 4]
    experiment(RING, LOSS, out=tmp_path / "other.csv", seeds=2)
    shutil.copy(tmp_path / "other.csv", out)  # the rows of another study count for nothing
    resume()
    assert ran == [2, 4, 1, 2, 3, 4]


@pytest.mark.long
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_command_that_is_stopped_resumes(command, start, tmp_path, number, code):
    out = tmp_path / "runs.csv"
    arguments = *command, "--rounds", 40, "--seeds", 60, "--jobs", 1 + (number == signal.SIGINT)
    stopped = start(*arguments, "--out", out)
    until(out.exists)
    stopped.process.send_signal(number)
    stopped.ends(code)
    assert "Resuming" in h2swarm(*arguments, "--out", out).stderr
    assert [row.run for row in read_rows(out)] == list(range(1, 61))


def test_a_record_finds_its_trace_beside_it_and_refuses_a_changed_one(tmp_path):
    (tmp_path / "old").mkdir()
    trace = shutil.copy(SAMPLES / "faults" / "radios.k7", tmp_path / "old")
    rows = experiment(
        exact_network("nested"),
        trace,
        method="gossip",
        duration=1,
        seeds=1,
        out=tmp_path / "old/a.csv",
    )
    moved = (tmp_path / "old").rename(tmp_path / "new")
    (trial,) = read_study(moved / "a.experiment.json").trials()
    assert trial.simulate().row == rows[0]
    (moved / "radios.k7").write_text("time,from,to,pdr\n0,a,b,1\n")
    with pytest.raises(InputError, match="is gone or has changed"):
        read_study(moved / "a.experiment.json")


@pytest.mark.long
@pytest.mark.skipif(not GRENOBLE.exists(), reason="the Grenoble trace is not beside the checkout")
def test_the_grenoble_trace_drives_an_experiment(tmp_path):
    options = "--inputs", 0, "--noise", "all", "--method", "gossip", "--duration", 10, "--seeds", 1
    h2swarm("experiment", GRENOBLE, "--faults", GRENOBLE, *options, "--out", tmp_path / "runs.csv")
    (row,) = read_rows(tmp_path / "runs.csv")
    assert (row.verdict, row.time_to_1pct < 10) == ("pass", True)


def test_rows_of_version_1_read_whole():
    rows = read_rows(SAMPLE)
    for written, stored in zip(csv_lines(rows), SAMPLE.read_text().splitlines(), strict=True):
        assert written.startswith(stored + ",")
    assert rows[-1].factors == {"drop.rate": 0.2}


def test_a_table_of_version_2_and_its_record_read_whole():
    table, record = SAMPLE.with_name("v2.csv"), SAMPLE.with_name("v2.experiment.json")
    rows, study = read_rows(table), read_study(record)
    assert "".join(csv_lines(rows)) == table.read_text()
    assert [trial.factors for trial in study.trials()] == [row.factors for row in rows]
    stored, again = (json.loads(text) for text in (record.read_text(), study.record()))
    for key in ("seeds", "duration", "vary", "plan", "network"):
        assert again[key] == stored[key]
    for key in ("settings", "options"):
        assert again[key].items() >= stored[key].items()


def test_rows_read_the_same_from_a_spreadsheet(tmp_path):
    header, body = SAMPLE.read_text().replace(",", ";").split("\n", 1)
    body = body.replace(".", ",").replace("drop,rate", "drop.rate")
    (tmp_path / "runs.csv").write_text(f"Tuesday\r\n{header}\r\n{body};;\r\n", encoding="utf-16")
    assert read_rows(tmp_path / "runs.csv") == read_rows(SAMPLE)


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "runs.csv").write_text(SAMPLE.read_text().replace("\n1,", "\n3,"))
    with pytest.raises(InputError, match="Upgrade h2swarm"):
        read_rows(tmp_path / "runs.csv")
