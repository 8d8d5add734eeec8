import json
import os
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest

from h2swarm import InputError, Network, generate, write
from h2swarm.core.circuit.result import Round
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol.messages import Edit
from h2swarm.runtime.state.journal import FILE_NAME, Journal, read_journal
from h2swarm.runtime.state.run_state import FIRST_KEPT, LAST_KEPT, Committed, RunState
from h2swarm.runtime.state.topology import Topology
from support.cases import EXACT, SAMPLES, exact_network
from support.commands import h2swarm, h2swarm_json
from support.means import require
from support.simulation import simulate

NESTED = exact_network("nested")


@pytest.fixture
def run(nested_file, tmp_path):
    """The arguments of a simulated run that keeps a journal."""
    return "run", nested_file, "--backend", "virtual", "--state", tmp_path / "state"


@pytest.fixture
def journal(run, tmp_path):
    h2swarm(*run, "--rounds", 3)
    return tmp_path / "state" / FILE_NAME


def test_a_run_that_gave_up_goes_on_to_the_same_result(run, nested_file):
    assert h2swarm_json(*run, "--max-rounds", 4, code=3)["rounds"] == 4
    resumed, again = h2swarm_json(*run), h2swarm_json(*run)
    straight = simulate(NESTED).result
    assert resumed["weights"] == again["weights"] == list(map(list, straight.weights))
    assert [past["round"] for past in resumed["history"]] == list(range(straight.rounds + 1))


def test_a_journal_of_version_1_opens_whole_and_resumes(nested_file, tmp_path):
    """It was cut off in round 4, during a passing removal of the edge e-g."""
    state = shutil.copytree(SAMPLES / "journals" / "v1", tmp_path / "state")
    stored = read_journal(state)
    assert (stored.rounds, stored.edges, stored.start.edges) == (4, 10, NESTED.edges)
    assert stored.history[0].h2_squared == pytest.approx(EXACT["nested"]["h2_squared"], rel=1e-14)
    assert {"lost", "recovered", "change"} <= {event.kind for event in stored.events}
    resumed = h2swarm_json("run", nested_file, "--backend", "virtual", "--state", state)
    assert [Round(**past) for past in resumed["history"][:5]] == list(stored.history)
    assert resumed["edges"] == 11
    assert resumed["objective"] == pytest.approx(EXACT["nested"]["optimum"]["objective"], rel=1e-9)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--inputs", "a,b"], "another problem: its network differs in its inputs"),
        (["--penalty", "2"], "another problem: its --penalty is 1.0"),
        (["--rule", "monotone"], "another problem: its --rule is sqrt-decay"),
        (["--method", "sweep"], "uses --method tree"),
    ],
)
def test_the_journal_of_another_problem_is_left_alone(run, journal, options, complaint):
    before = journal.read_bytes()
    assert complaint in h2swarm(*run, *options, code=2).stderr
    assert journal.read_bytes() == before


def execute(statement):
    def damage(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as db:
            db.execute(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (execute("PRAGMA user_version = 2"), "newer format version 2"),
        (execute("PRAGMA application_id = 1"), "not a journal of h2swarm"),
        (execute("UPDATE state SET value = zeroblob(88) WHERE key = 'weights'"), "damaged"),
        (execute("DELETE FROM state WHERE key = 'topology'"), "damaged"),
        (execute("DELETE FROM rounds WHERE round = 3"), "damaged"),
        (execute("DROP TABLE events"), "damaged"),
        (lambda path: os.truncate(path, 0), "is empty"),
        (lambda path: os.truncate(path, 6_000), "damaged"),
        (lambda path: path.write_bytes(b"not a database" * 100), "damaged"),
    ],
)
def test_a_journal_that_cannot_be_trusted_is_left_alone(run, journal, damage, complaint):
    damage(journal)
    before = journal.read_bytes()
    assert complaint in h2swarm(*run, code=2).stderr
    assert journal.read_bytes() == before


def test_a_second_coordinator_is_refused(run, journal):
    with closing(Journal(journal.parent)):
        assert "Another coordinator is using" in h2swarm(*run, code=2).stderr
    assert read_journal(journal).rounds == 3


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=400k", "tmpfs", disk]
    mounted = shutil.which("mount") and subprocess.run(mount, capture_output=True).returncode == 0
    require("root", mounted, "no file system can be mounted")
    yield disk
    subprocess.run(["umount", disk], check=True)


def test_a_full_disk_stops_the_run_and_loses_nothing(nested_file, small_disk):
    run = "run", nested_file, "--agents", 2, "--rounds", 300, "--state", small_disk, "--json"
    h2swarm(*run, "--rounds", 0)
    with closing(sqlite3.connect(small_disk / FILE_NAME)) as reader:  # for whom the log must grow
        reader.executescript("BEGIN; SELECT count(*) FROM rounds")
        failed = h2swarm(*run, code=1)
    assert "disk is full" in failed.stderr
    subprocess.run(["mount", "-o", "remount,size=20m", small_disk], check=True)
    stored = read_journal(small_disk)
    assert 0 < stored.rounds == json.loads(failed.stdout)["rounds"] < 300
    straight = simulate(NESTED, settings=OptimizerSettings(rounds=300), agents=1).result
    assert h2swarm_json(*run[:-1])["weights"] == list(map(list, straight.weights))


def test_the_size_stays_bounded_and_both_ends_of_the_history_stay(tmp_path):
    network, sizes = Network([("a", "b")], inputs=["a", "b"]), []
    run_state = RunState.new("run", network, OptimizerSettings())
    for batch in range(6):
        with closing(Journal(tmp_path)) as journal:
            run_state = journal.resume(run_state)
            for number in range(batch * LAST_KEPT, (batch + 1) * LAST_KEPT):
                run_state.commit(Committed(number, 0.5, 1.5, 0.1, 1, "tree", False, network))
                run_state.note("fault", "Something happened.")
                if number % 500 == 499:
                    journal.save(run_state, run_state.take_news())
        sizes.append((tmp_path / FILE_NAME).stat().st_size)
    assert sizes[-1] <= 1.1 * sizes[1]
    rounds = [past.round for past in read_journal(tmp_path).history]
    assert rounds == [*range(FIRST_KEPT), *range(5 * LAST_KEPT, 6 * LAST_KEPT)]


def test_after_a_kill_the_file_alone_holds_every_round(start, nested_file, tmp_path):
    run = start("run", nested_file, "--agents", 1, "--follow", "--state", tmp_path / "state")
    rounds = int(run.says(r"Converged in round (\d+)")[1])
    run.process.send_signal(signal.SIGKILL)
    run.ends(-signal.SIGKILL)
    assert (tmp_path / "state" / f"{FILE_NAME}-wal").exists()
    assert read_journal(shutil.copy(tmp_path / "state" / FILE_NAME, tmp_path)).rounds == rounds


@pytest.mark.parametrize("part", [FILE_NAME, f"{FILE_NAME}-wal"])
def test_half_of_a_journal_that_release_1_left_starts_no_new_run(tmp_path, part):
    """Until its log had grown to 4 MB, release 1 had nothing in the file itself."""
    (copy := tmp_path / "copy").mkdir()
    with closing(sqlite3.connect(tmp_path / FILE_NAME, isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE state (key)")
        shutil.copy(tmp_path / part, copy)
    with closing(Journal(copy)) as journal, pytest.raises(InputError, match="whole folder"):
        journal.resume(RunState.new("run", NESTED, OptimizerSettings()))


def test_a_journal_is_read_in_a_read_only_folder_with_or_without_its_log(journal, small_disk):
    for name in ("finished", "killed"):
        (small_disk / name).mkdir()
    shutil.copy(journal, small_disk / "finished")
    with closing(sqlite3.connect(journal, isolation_level=None)) as db:
        db.execute("INSERT INTO events VALUES (NULL, 1, 3, 'fault', 'Only in the log.', 0)")
        for part in (journal, f"{journal}-wal"):
            shutil.copy(part, small_disk / "killed")
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    assert read_journal(small_disk / "finished").rounds == 3
    assert read_journal(small_disk / "killed").events[-1].text == "Only in the log."


def test_what_macos_needs_is_asked_for_and_nothing_that_old_sqlite_lacks(tmp_path, monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        db = connect(*arguments, **options)
        db.set_trace_callback(statements.append)
        return db

    monkeypatch.setattr(sqlite3, "connect", traced)
    for _ in ("new", "resumed"):
        statements.clear()
        with closing(Journal(tmp_path)) as journal:
            journal.resume(RunState.new("run", NESTED, OptimizerSettings()))
        assert "PRAGMA fullfsync = ON" in statements
        assert "sqlite_schema" not in " ".join(statements)


def test_lasting_changes_take_little_room_and_outlive_their_plan(tmp_path):
    network, plan, state = tmp_path / "net.json", tmp_path / "plan.toml", tmp_path / "state"
    write(ladder := generate("ladder", 100), network)
    added = '[[fault]]\nkind = "add-edge"\nedge = ["{}", "{}"]\nat_round = 1\n'
    plan.write_text("".join(added.format(i, 99 - i) for i in range(20)))
    run = "run", network, "--backend", "virtual", "--agents", 1, "--state", state
    for options in (["--faults", plan], [], ["--faults", plan]):
        assert h2swarm_json(*run, *options, "--rounds", 2)["edges"] == len(ladder.edges) + 20
    with closing(sqlite3.connect(state / FILE_NAME)) as db:
        (size,) = db.execute("SELECT length(value) FROM state WHERE key = 'progress'").fetchone()
    assert size < 20 * 500


def test_a_lasting_change_of_release_1_stays_without_its_plan(tmp_path):
    state = shutil.copytree(SAMPLES / "journals" / "v1-half-way", tmp_path / "state")
    resumed = h2swarm_json("run", state / "network.json", "--backend", "virtual", "--state", state)
    assert resumed["edges"] == json.loads((state / "finished.json").read_text())["edges"]


@pytest.mark.parametrize(
    "words",
    [
        *("add-edge a i", "remove-edge e g", "add-follower z a b", "remove-follower e"),
        *("add-leader-link e", "add-leader-link e boss", f"remove-leader-link {NESTED.inputs[0]}"),
    ],
)
def test_the_part_around_a_change_is_enough_to_take_it_back(words):
    action, *names = words.split()
    edit, before = Edit(action, tuple(names)), Topology.of(NESTED)
    after = before.edited(edit)
    assert after.undoing(edit, before.around(edit)) == after.undoing(edit, before) != after


def test_reading_needs_a_journal(tmp_path):
    with pytest.raises(InputError, match="no journal"):
        read_journal(tmp_path)
