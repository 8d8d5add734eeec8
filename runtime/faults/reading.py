"""Fault plans as TOML. A mistake is refused before anything starts, with its place."""

import logging
import math
import os
import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast, get_args

from ...core.errors import InputError, listing, suggestion
from ...core.network.formats.recordings import read_trace, read_tracks
from ...core.network.formats.text import decode_text
from ...protocol.messages import COORDINATOR, Action, Edit
from ..state.topology import Topology, check_edit
from .model import Fault, FaultPlan

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

log = logging.getLogger(__name__)

T = TypeVar("T")

VERSION = 2

_WHEN = ("at_round", "at_time", "duration")
_AGAIN = ("every", "until")
_LINKS = ("from", "to")
_SCENES = ("motion", "trace")
# For each kind: the keys that it requires, and those that it allows beside `_WHEN` and `_AGAIN`.
KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "drop": (("rate",), _LINKS),
    "duplicate": (("rate",), _LINKS),
    "reorder": (("rate",), ("delay", *_LINKS)),
    "corrupt": (("rate",), _LINKS),
    "delay": (("delay",), ("jitter", "rate", *_LINKS)),
    "burst": (("rate",), ("length", *_LINKS)),
    "partition": (("groups",), ("one_way",)),
    "slow": (("agent", "delay"), ()),
    "kill": (("agent",), ("silent",)),
    "pause": (("agent",), ()),
    "crash": ((), ()),
    "add-edge": (("edge",), ("weight",)),
    "remove-edge": (("edge",), ()),
    "add-follower": (("follower",), ("neighbours", "weight")),
    "remove-follower": (("follower",), ()),
    "add-leader-link": (("follower",), ("leader", "weight")),
    "remove-leader-link": (("follower",), ("leader",)),
    "loss": (("rate",), _LINKS),
    "bandwidth": (("bytes_per_second",), _LINKS),
    "motion": (("radius",), ("speed", "area", "file", "loss", "step")),
    "trace": (("file",), ("speed", "offset", "channel", "step")),
}
_DEFAULTS: dict[str, dict[str, float]] = {
    "reorder": {"delay": 0.02},
    "burst": {"length": 5.0},
    "motion": {"loss": 0.0},
    "trace": {"step": 1.0},
}
# The least and the greatest value of each number.
RANGES = {
    "at_round": (0, math.inf),
    "at_time": (0, math.inf),
    "duration": (0, 1e9),
    "rate": (0, 1),
    "delay": (0, 1e9),
    "jitter": (0, 1e9),
    "length": (1, math.inf),
    "weight": (0, math.inf),
    "every": (0.001, 1e9),
    "until": (0, 1e9),
    "bytes_per_second": (1, math.inf),
    "radius": (1e-9, 1e9),
    "speed": (0, 1e9),
    "loss": (0, 1),
    "step": (0.001, 1e9),
    "offset": (0, math.inf),
    "channel": (0, math.inf),
}


@dataclass(frozen=True)
class PlanFile:
    """A plan as it was written, so that an experiment can vary it."""

    name: str
    seed: int
    tables: tuple[Mapping[str, Any], ...]
    lines: tuple[int, ...] = ()
    """Where each table begins, if that is known."""

    def plan(self, topology: Topology, roles: Collection[str]) -> FaultPlan:
        """The plan for a swarm with these roles. Its changes may give it more."""
        faults = [self._checked(i, _fault, table) for i, table in enumerate(self.tables)]
        edits = [fault.edit for fault in faults if fault.edit]
        added = [edit.names[0] for edit in edits if edit.action == "add-follower"]
        agents = [*roles, *added] if set(roles) == set(topology.followers) else list(roles)
        for i, fault in enumerate(faults):
            faults[i] = self._checked(i, _with_agents, fault, agents)
            if fault.edit:
                self._checked(i, _check_fit, fault.edit, topology, edits)
            if fault.is_scene:
                self._checked(i, _check_scene, fault, faults[:i], topology, roles)
        return FaultPlan(tuple(faults), self.seed)

    def _checked(self, index: int, check: Any, *arguments: Any) -> Any:
        try:
            return check(*arguments)
        except InputError as error:
            line = f" (line {self.lines[index]})" if len(self.lines) == len(self.tables) else ""
            raise InputError(f"{self.name}, fault {index + 1}{line}: {error}") from None


def read_plan(path: str | PathLike[str]) -> PlanFile:
    """A K7 file counts as the plan that replays it."""
    if str(path).lower().endswith((".k7", ".k7.gz")):
        return PlanFile(str(path), 0, ({"kind": "trace", "file": os.path.abspath(path)},))
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the fault plan {path}: {error.strerror}.") from None
    return parse_plan(decode_text(data, str(path)), str(path))


def parse_plan(text: str, name: str) -> PlanFile:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    version, seed = document.get("version", VERSION), document.get("seed", 0)
    if type(version) is not int:
        raise InputError(
            f"{name}: the version must be a whole number without quotes, not {version!r}. "
            f"Write version = {VERSION}, or leave it out."
        )
    if version > VERSION:
        raise InputError(
            f"{name} has format version {version!r}, and this release reads up to {VERSION}. "
            "Upgrade h2swarm."
        )
    for key in document:
        if key not in (known := ("version", "seed", "fault")):
            raise InputError(f"{name}: unknown key {key!r}. {suggestion(key, known)}")
    if type(seed) is not int or not 0 <= seed < 10**15:
        raise InputError(
            f"{name}: the seed must be a whole number of up to 15 digits, not {seed!r}."
        )
    tables = document.get("fault", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{name}: begin each fault with [[fault]], in double brackets.")
    if not tables:
        log.warning("%s holds no [[fault]], so nothing is injected.", name)
    for table in tables:  # a file is named from where its plan is
        if isinstance(table.get("file"), str):
            table["file"] = os.path.abspath(Path(name).parent / table["file"])
    header = re.compile(r"\s*\[\[\s*fault\s*\]\]")
    lines = [number for number, line in enumerate(text.split("\n"), 1) if header.match(line)]
    return PlanFile(name, seed, tuple(tables), tuple(lines))


def _fault(table: Mapping[str, Any]) -> Fault:
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in KEYS:
        problem = "It has no kind." if kind is None else f"Unknown kind {kind!r}."
        raise InputError(f"{problem} {suggestion(str(kind or ''), KEYS)}")
    required, optional = KEYS[kind]
    when = ("at_time", "duration") if kind in _SCENES else (*_WHEN, *_AGAIN)
    for key in table:
        if key not in (known := ("kind", *required, *optional, *when)):
            raise InputError(f"{kind} takes no {key!r}. {suggestion(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"{kind} needs {key!r}.")
    numbers = _DEFAULTS.get(kind, {}) | {k: _number(k, table[k]) for k in RANGES if k in table}
    values: dict[str, Any] = dict(numbers)
    if "every" in table or "until" in table:
        _check_recurrence(kind, numbers)
    if kind in _SCENES:
        return _scene(kind, table, values)
    if kind in get_args(Action):
        keys = ("edge", "follower", "neighbours", "leader")
        if isinstance(table.get("follower"), list):
            raise InputError("'follower' is one name, not a list.")
        names = [
            name for key in keys if table.get(key, []) != [] for name in _names(key, table[key])
        ]
        edit = Edit(kind, tuple(names), values.pop("weight", 1.0))  # type: ignore[arg-type]
        check_edit(edit)
        return Fault("change", edit=edit, **values)
    for key, field in (("from", "senders"), ("to", "receivers"), ("agent", "receivers")):
        if key in table:
            values[field] = _names(key, table[key])
    if kind == "partition":
        values["groups"] = _groups(table["groups"])
    for key in table.keys() & {"one_way", "silent"}:
        values[key] = table[key]
        if not isinstance(table[key], bool):
            raise InputError(f"{key!r} must be true or false, not {table[key]!r}.")
    return Fault(kind, **values)  # type: ignore[arg-type]


def _check_recurrence(kind: str, numbers: Mapping[str, float]) -> None:
    if not numbers.keys() >= {*_AGAIN}:
        raise InputError("A fault that recurs needs both 'every' and 'until', in seconds.")
    if numbers.get("duration", 0 if kind in ("kill", "crash") else math.inf) >= numbers["every"]:
        raise InputError("To recur, it must end first. Give a 'duration' shorter than 'every'.")


def _scene(kind: Any, table: Mapping[str, Any], values: dict[str, Any]) -> Fault:
    file, area = table.get("file"), table.get("area", [])
    if not isinstance(file, str | None):
        raise InputError(f"'file' must be a path in quotes, not {file!r}.")
    if kind == "trace":
        trace = _read_once(read_trace, table["file"], values.pop("channel", None))
        return Fault(kind, trace=trace, **values)
    values["rate"] = values.pop("loss")
    if file is not None:
        if "area" in table:
            raise InputError("'area' is for random waypoints. Leave it out, or 'file'.")
        tracks, speed = _read_once(read_tracks, file), values.get("speed", 1)
        lasts = tracks.end / speed + 2 * values.get("step", Fault.step) if speed else None
        values.setdefault("duration", lasts)
        return Fault(kind, tracks=tracks, **values)
    if "speed" not in table:
        raise InputError("motion needs a 'speed' for random waypoints, or a 'file' of positions.")
    if "area" in table and not (
        isinstance(area, list)
        and len(area) in (2, 3)
        and all(type(side) in (int, float) and 1e-9 <= side <= 1e9 for side in area)
    ):
        raise InputError(f"'area' must be 2 or 3 positive lengths, such as [4, 3], not {area!r}.")
    return Fault(kind, area=tuple(map(float, area)), **values)


def _read_once(reader: Callable[..., T], path: str, *arguments: object) -> T:
    """An experiment makes a plan for each combination, and a trace takes a second to read."""
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    return cast(T, _cached(reader, (status.st_mtime_ns, status.st_size), path, *arguments))


@lru_cache(maxsize=32)
def _cached(reader: Callable[..., object], _version: object, *arguments: object) -> object:
    return reader(*arguments)


def _check_scene(
    fault: Fault, earlier: Collection[Fault], topology: Topology, roles: Collection[str]
) -> None:
    if fault.kind == "motion" and any(other.kind == "motion" for other in earlier):
        raise InputError("A plan has one motion at most. A 'file' can hold any path.")
    if fault.rate and set(roles) != set(topology.followers):
        raise InputError(
            "Loss between followers needs an agent for each. Leave out --agents and --placement."
        )
    if fault.trace:
        recorded, placed = fault.trace.names, {*fault.trace.names}
    elif fault.tracks:
        recorded = tuple(fault.tracks.rows)
        placed = {*recorded, *topology.positions} if {*recorded} & {*topology.followers} else set()
    else:
        return
    if missing := [name for name in topology.followers if name not in placed]:
        raise InputError(f"The file lacks {listing(missing)}. Its names are {listing(recorded)}.")


def _number(key: str, value: Any) -> float:
    (least, most), whole = RANGES[key], key in ("at_round", "channel")
    if type(value) not in ((int,) if whole else (int, float)) or not (
        least <= value <= min(most, 1e300)
    ):
        bounds = f"from {least}" + (f" to {most:g}" if most < math.inf else "")
        raise InputError(f"{key!r} must be a {'whole ' * whole}number {bounds}, not {value!r}.")
    return int(value) if whole else float(value)


def _names(key: str, value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    if not names or not all(type(name) in (str, int) for name in names):
        raise InputError(f"{key!r} must be a name or a list of names, not {value!r}.")
    return tuple(map(str, names))


def _groups(value: Any) -> tuple[tuple[str, ...], ...]:
    if not (value and isinstance(value, list) and all(isinstance(g, list) for g in value)):
        raise InputError('\'groups\' must be lists of agents, such as [["a", "b"], ["c"]].')
    groups = tuple(_names("groups", group) for group in value)
    members = [name for group in groups for name in group]
    if twice := [name for name in members if members.count(name) > 1]:
        raise InputError(f"{twice[0]!r} is listed twice in 'groups'.")
    return groups


def _with_agents(fault: Fault, agents: Collection[str]) -> Fault:
    """Check the names, and let `coordinator` mean the coordinator unless an agent is called so."""
    known = {} if fault.kind in ("kill", "pause") else {"coordinator": COORDINATOR}
    known |= {name: name for name in agents}

    def resolved(names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in known:
                crash = 'Use kind = "crash".' if name == "coordinator" else None
                raise InputError(f"There is no agent {name!r}. {crash or suggestion(name, known)}")
        return tuple(known[name] for name in names)

    return replace(
        fault,
        senders=fault.senders and resolved(fault.senders),
        receivers=fault.receivers and resolved(fault.receivers),
        groups=tuple(map(resolved, fault.groups)),
    )


def _check_fit(edit: Edit, topology: Topology, edits: Collection[Edit]) -> None:
    """Refuse an edit that fits in no order: try it with all that the plan's other edits add."""
    if edit.action == "add-follower" and Edit("remove-follower", edit.names[:1]) in edits:
        topology = _tried(topology, Edit("remove-follower", edit.names[:1]))
    additions = [e for e in edits if e.action.startswith("add") and e is not edit]
    for addition in sorted(additions, key=lambda e: e.action != "add-follower"):
        if not (
            addition.action == edit.action == "add-follower" and addition.names[0] == edit.names[0]
        ):
            topology = _tried(topology, addition)
    topology.edited(edit)


def _tried(topology: Topology, edit: Edit) -> Topology:
    try:
        return topology.edited(edit)
    except InputError:  # it is refused in its own turn, if it must be
        return topology
