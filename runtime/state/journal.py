"""The run state on disk: one SQLite file, from which the same command resumes a run.

Each save is one transaction, synced before any agent hears of what it holds. docs/faults.md
describes the tables.
"""

from __future__ import annotations

import json
import shutil
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, astuple
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from msgspec import structs

from ...core.circuit.result import Event, Result, Round
from ...core.circuit.rules import OptimizerSettings
from ...core.errors import H2SwarmError, InputError, RunError
from ...core.network.formats.document import from_document, to_document
from ...protocol.effects import Traffic
from ...protocol.messages import Edit
from .run_state import FIRST_KEPT, LAST_KEPT, Begun, Committed, RunState
from .topology import Topology

VERSION = 1
FILE_NAME = "journal.sqlite"

_APPLICATION = int.from_bytes(b"H2SJ", "big")
_SCHEMA = (
    "CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB NOT NULL, checksum INTEGER NOT NULL)",
    "CREATE TABLE rounds (round INTEGER PRIMARY KEY, h2_squared REAL NOT NULL,"
    " objective REAL NOT NULL, gap REAL NOT NULL, epoch INTEGER NOT NULL, time REAL NOT NULL)",
    "CREATE TABLE events (id INTEGER PRIMARY KEY, time REAL NOT NULL, round INTEGER NOT NULL,"
    " kind TEXT NOT NULL, text TEXT NOT NULL, duration REAL NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {VERSION}",
)
_SYNCING = (
    "PRAGMA fullfsync = ON",  # macOS's plain fsync leaves the data in the drive's cache
    "PRAGMA synchronous = FULL",
)
_LOGGING = (
    "PRAGMA journal_mode = WAL",  # readers never block the run
    "PRAGMA wal_autocheckpoint = 1",  # each save goes on into the file, which people copy alone
)
# When to stop is no part of the problem: a run that gave up may go on with more rounds.
_DEFINING = ("rule", "penalty", "min_weight", "max_weight", "period")
_PROGRESS = ("origin", "epoch", "time", "agents")
_COMMITTED = ("round", "h2_squared", "objective", "gap", "epoch", "method", "converged")


class Journal:
    """Holds a directory's journal, for this process alone, until it is closed."""

    def __init__(self, directory: str | PathLike[str]) -> None:
        self.path = Path(directory) / FILE_NAME
        self._topology: Topology | None = None
        self._network_epoch: int | None = None
        with _explained(self.path, InputError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = _lock(self.path.parent)
        self._writer: sqlite3.Connection | None = None

    def resume(self, fresh: RunState) -> RunState:
        """The stored run state, if it is of the problem that `fresh` begins; if none, `fresh`."""
        if not (self.path.exists() or _log_of(self.path).exists()):
            self._create(fresh)
            return fresh
        stored = _read(self.path)
        if difference := _difference(stored, fresh):
            raise InputError(
                f"{self.path} is the journal of another problem: {difference}. "
                "Give the same network and options as before, or another --state directory."
            )
        self._open(self.path, _SYNCING + _LOGGING)
        stored.use_settings(fresh.settings)
        return stored

    def load(self) -> RunState:
        """Read the run state again, as a new coordinator would."""
        return _read(self.path)

    def save(
        self, run_state: RunState, news: Sequence[Committed | Event], schema: Sequence[str] = ()
    ) -> None:
        """Store the news and the state that they lead to: all of it, or on any error none."""
        assert self._writer is not None
        state = {"progress": _json(_progress(run_state))}
        if schema:
            state["problem"] = _json(
                {"run": run_state.run, "network": to_document(run_state.start)}
            )
        if run_state.topology is not self._topology:
            state["topology"] = _json(_topology_document(run_state.topology))
        commits = [item for item in news if isinstance(item, Committed)]
        if commits:
            state["weights"] = commits[-1].network.weights.astype("<f8").tobytes()
            if commits[-1].epoch != self._network_epoch:
                state["network"] = _json(to_document(commits[-1].network))
        with _explained(self.path, RunError), self._writer as db:
            db.execute("BEGIN IMMEDIATE")
            for statement in schema:
                db.execute(statement)
            db.executemany(
                "REPLACE INTO state VALUES (?, ?, ?)",
                [(key, value, zlib.crc32(value)) for key, value in state.items()],
            )
            db.executemany(
                "INSERT INTO rounds VALUES (?, ?, ?, ?, ?, ?)",
                [
                    (c.round, c.h2_squared, c.objective, c.gap, c.epoch, run_state.time)
                    for c in commits
                ],
            )
            db.executemany(
                "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)",
                [astuple(item) for item in news if isinstance(item, Event)],
            )
            stale = FIRST_KEPT, run_state.round - LAST_KEPT
            db.execute("DELETE FROM rounds WHERE round BETWEEN ? AND ?", stale)
            db.execute(
                "DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?", [LAST_KEPT]
            )
        self._topology = run_state.topology
        if commits:
            self._network_epoch = commits[-1].epoch

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
        self._lock.close()

    def _open(self, path: Path, pragmas: Sequence[str]) -> sqlite3.Connection:
        with _explained(self.path, RunError):
            self._writer = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            for pragma in pragmas:
                self._writer.execute(pragma)
        return self._writer

    def _create(self, fresh: RunState) -> None:
        """Under another name first, so that an empty journal is never one of our own making."""
        draft = self.path.with_suffix(".new")
        with _explained(self.path, RunError):
            draft.unlink(missing_ok=True)
            with closing(self._open(draft, [*_SYNCING, "PRAGMA journal_mode = MEMORY"])):
                self.save(fresh, [], schema=_SCHEMA)
            draft.replace(self.path)
        self._open(self.path, _SYNCING + _LOGGING)


def read_journal(path: str | PathLike[str]) -> Result:
    """The run that a journal, or the directory that holds it, has committed so far."""
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"There is no journal at {file}. A run keeps one with --state DIR.")
    if (result := _read(file).result()) is None:
        raise InputError(f"{file} holds no committed round yet.")
    return result


def _log_of(path: Path) -> Path:
    """SQLite's write-ahead log, which holds the saves that have yet to reach the file."""
    return path.with_name(f"{path.name}-wal")


def _lock(directory: Path) -> sqlite3.Connection:
    """SQLite's own locks work on every platform, and end with the process however it dies."""
    lock = sqlite3.connect(directory / "lock", timeout=1.0, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if "database is locked" not in str(error):  # Python 3.10 does not give the error's code
            raise
        raise InputError(
            f"Another coordinator is using the journal in {directory}. "
            "Stop it, or choose another --state directory."
        ) from None
    return lock


@contextmanager
def _explained(path: Path, kind: type[H2SwarmError]) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        cause = error.strerror if isinstance(error, OSError) else str(error)
        raise kind(
            f"Cannot write the journal {path}: {cause}. What it holds is unharmed. Make room on "
            "the disk or mend its permissions, and the same command resumes."
        ) from None


def _difference(stored: RunState, fresh: RunState) -> str | None:
    before, now = to_document(stored.start), to_document(fresh.start)
    for key in ("edges", "nodes", "inputs", "leaders", "noise"):
        if before[key] != now[key]:
            return f"its network differs in its {key}"
    for name in _DEFINING:
        if (value := getattr(stored.settings, name)) != getattr(fresh.settings, name):
            return f"its --{name.replace('_', '-')} is {value}"
    return None


# From the run state


def _json(document: object) -> bytes:
    return json.dumps(document).encode()


def _progress(run_state: RunState) -> dict[str, Any]:
    last = run_state.committed
    return {
        "settings": run_state.settings.stored(),
        **{name: getattr(run_state, name) for name in _PROGRESS},
        "committed": last and {name: getattr(last, name) for name in _COMMITTED},
        "traffic": asdict(run_state.traffic),
        "requests": list(run_state.requests),
        "faults": {
            key: {
                "ends": begun.ends,
                "over": begun.over,
                "undo": begun.undo
                and [structs.asdict(begun.undo[0]), _topology_document(begun.undo[1])],
            }
            for key, begun in run_state.faults.items()
        },
    }


def _topology_document(topology: Topology) -> dict[str, Any]:
    names = ("followers", "leaders", "edges", "leader_links", "noise", "positions", "absent")
    return {name: getattr(topology, name) for name in names}


# To the run state


def _read(path: Path) -> RunState:
    try:
        with _reading(path) as db:
            return _read_tables(db, path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read the journal {path}: {error.strerror}. If it is a copy, copy its whole "
            "folder. To start anew, choose another --state directory."
        ) from None
    except sqlite3.OperationalError as error:
        if "no such" not in str(error):
            raise InputError(f"Cannot read the journal {path}: {error}.") from None
        cause = str(error)
    except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
        cause = str(error)
    raise InputError(
        f"The journal {path} is damaged ({cause}), and was left as it is. "
        "Restore a copy of its whole folder, or choose another --state directory."
    )


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view of the journal, which stays as it is."""
    with ExitStack() as stack:

        def connect(file: Path) -> sqlite3.Connection:
            uri = f"{file.resolve().as_uri()}?mode=ro"
            db = stack.enter_context(closing(sqlite3.connect(uri, uri=True, isolation_level=None)))
            db.execute("BEGIN")
            db.execute("PRAGMA user_version")  # SQLite opens its files at the first read
            return db

        try:
            db = connect(path)
        except sqlite3.OperationalError:  # even a reader makes files in the folder, if it may
            copy = Path(stack.enter_context(TemporaryDirectory()), path.name)
            shutil.copyfile(path, copy)
            with suppress(FileNotFoundError):
                shutil.copyfile(_log_of(path), _log_of(copy))
            db = connect(copy)
        yield db


def _read_tables(db: sqlite3.Connection, path: Path) -> RunState:
    application, version, tables, verdict = (
        db.execute(query).fetchone()[0]
        for query in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",  # sqlite_schema needs SQLite 3.33
            "PRAGMA quick_check",
        )
    )
    if not (application or tables):
        raise InputError(
            f"The journal {path} is empty. If it is a copy, its rounds are in the "
            f"{_log_of(path).name} beside the original: copy the whole folder. To start anew, "
            "choose another --state directory."
        )
    if application != _APPLICATION:
        raise InputError(f"{path} is not a journal of h2swarm. Choose another --state directory.")
    if version > VERSION:
        raise InputError(
            f"The journal {path} has the newer format version {version}, and this release reads "
            f"up to {VERSION}. Upgrade h2swarm."
        )
    if verdict != "ok":
        raise ValueError("SQLite's check of its pages failed")
    state = {}
    for key, value, checksum in db.execute("SELECT * FROM state"):
        if zlib.crc32(value) != checksum:
            raise ValueError(f"the checksum of its {key} is wrong")
        state[key] = value
    run_state = _run_state(state)
    for row in db.execute("SELECT round, h2_squared, objective, gap FROM rounds ORDER BY round"):
        run_state.remember(Round(*row))
    query = "SELECT time, round, kind, text, duration FROM events ORDER BY id"
    run_state.events.extend(Event(*row) for row in db.execute(query))
    if (last := run_state.committed) and run_state.history[-1:] != (last.figures,):
        raise ValueError("its history does not end in its last round")
    return run_state


def _run_state(state: dict[str, bytes]) -> RunState:
    problem, progress = json.loads(state["problem"]), json.loads(state["progress"])
    run_state = RunState(
        run=problem["run"],
        start=from_document(problem["network"]),
        settings=OptimizerSettings(**progress["settings"]),
        topology=_topology(json.loads(state["topology"])),
        traffic=Traffic(**progress["traffic"]),
        **{name: progress[name] for name in _PROGRESS},
    )
    run_state.requests.extend(progress["requests"])
    for key, begun in progress["faults"].items():
        undo = begun["undo"] and (Edit(**_frozen(begun["undo"][0])), _topology(begun["undo"][1]))
        run_state.faults[key] = Begun(begun["ends"], begun["over"], undo)
    if progress["committed"]:
        network = from_document(json.loads(state["network"]))
        network = network.with_weights(np.frombuffer(state["weights"], "<f8"))
        run_state.committed = Committed(network=network, **progress["committed"])
    return run_state


def _topology(document: dict[str, Any]) -> Topology:
    return Topology(**_frozen(document))


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
