"""An experiment as data: every combination of its factors, over seeds, and its record."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...core.circuit.rules import OptimizerSettings
from ...core.errors import InputError, logger, suggestion
from ...core.network.formats.document import from_document, parse_json, to_document
from ...core.network.formats.text import decode_text
from ...core.network.model import Network
from ..faults.reading import RANGES, PlanFile
from ..gossip.observer import supervisor_for
from ..gossip.world import gossip_settings
from ..options import SwarmOptions
from ..plan.placement import fit_options
from ..state.run_state import RunState
from .simulator import check_ends
from .table import Level
from .trial import Trial

log = logger(__name__)

FORMAT, VERSION = "h2swarm-experiment", 1
BACKENDS = ("virtual", "processes")

_SETTINGS = ("rule", "penalty", "period")
_OPTIONS = ("method", "pace", "heartbeat-timeout", "on-loss")
_WORDS = ("rule", "method", "on-loss")
_MOST_RUNS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Study:
    network: Network
    settings: OptimizerSettings
    options: SwarmOptions
    plan: PlanFile = PlanFile("The empty plan", 0, ())  # noqa: RUF009 (it is frozen)
    factors: Mapping[str, Sequence[Level]] = field(default_factory=dict)
    seeds: int = 5
    duration: float | None = None
    """Each run lasts so long, whether or not it has converged."""
    backend: str = "virtual"

    def __post_init__(self) -> None:
        if type(self.seeds) is not int or self.seeds < 1:
            raise InputError(f"--seeds must be a whole number from 1, not {self.seeds!r}.")
        if self.duration is not None and not 0 < self.duration < math.inf:
            raise InputError(f"--duration must be a positive number, not {self.duration!r}.")
        if self.backend not in BACKENDS:
            hint = suggestion(str(self.backend), (*BACKENDS, "ray"))
            raise InputError(f"Unknown --backend {self.backend!r}. {hint}")
        levels = {name: _levels(name, values) for name, values in self.factors.items()}
        object.__setattr__(self, "factors", levels)
        if (runs := self.seeds * math.prod(map(len, levels.values()))) > _MOST_RUNS:
            raise InputError(f"That makes {runs:,} runs. Give fewer values, or fewer --seeds.")

    def trials(self) -> list[Trial]:
        """Every run, all checked before the first one starts. The last factor changes fastest."""
        trials: list[Trial] = []
        fingerprint = self._fingerprint()
        for levels in itertools.product(*self.factors.values()):
            factors = dict(zip(self.factors, levels, strict=True))
            settings, options = self._at(factors)
            for seed in range(self.plan.seed, self.plan.seed + self.seeds):
                trial = Trial(
                    number=len(trials) + 1,
                    study=fingerprint,
                    factors=factors,
                    network=self.network,
                    settings=settings,
                    options=replace(options, faults=replace(options.faults, seed=seed)),
                    duration=self.duration,
                )
                trials.append(trial)
        return trials

    def _fingerprint(self) -> str:
        """Of the record, wherever its files are. The letter keeps it text in a spreadsheet."""
        record = self.record()
        for path in _files(self.plan.tables):
            record = record.replace(json.dumps(path), "")
        return "s" + hashlib.sha256(record.encode()).hexdigest()[:12]

    def _at(self, factors: Mapping[str, Any]) -> tuple[OptimizerSettings, SwarmOptions]:
        def among(names: Sequence[str]) -> dict[str, Any]:
            return {name.replace("-", "_"): factors[name] for name in names if name in factors}

        settings = replace(self.settings, **among(_SETTINGS))
        options = replace(self.options, follow=self.duration is not None, **among(_OPTIONS))
        if options.method == "gossip":
            own_tol = settings.tol != OptimizerSettings.tol
            settings = gossip_settings(self.network, settings, own_tol)
        plan = self.plan
        for name in factors:
            if name not in (*_SETTINGS, *_OPTIONS):
                plan = _varied(plan, name, factors[name])
        options = fit_options(self.network, options, plan, simulated=self.backend == "virtual")
        if self.duration is None:
            check_ends(options.faults)
        supervisor_for(
            RunState.new("", self.network, settings), options, 0.0
        )  # which may refuse them
        return settings, options

    def record(self) -> str:
        """JSON from which `read_study` makes the same study."""
        unrecorded = ("faults", "follow", "launches")
        options = {f.name: getattr(self.options, f.name) for f in fields(SwarmOptions)}
        record = {
            "format": FORMAT,
            "version": VERSION,
            "release": version("h2swarm"),
            "backend": self.backend,
            "seeds": self.seeds,
            "duration": self.duration,
            "vary": self.factors,
            "settings": self.settings.stored(),
            "options": {
                name: "inf" if value == math.inf else value
                for name, value in options.items()
                if name not in unrecorded
            },
            "plan": {"seed": self.plan.seed, "fault": self.plan.tables},
            "sha256": {path: _digest(path) for path in _files(self.plan.tables)},
            "network": to_document(self.network),
        }
        lines = (f'  "{key}": {json.dumps(value, default=str)}' for key, value in record.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


def read_study(path: Path) -> Study:
    """The files that its plan names must be unchanged, where they were or beside the record."""
    try:
        record = parse_json(decode_text(path.read_bytes(), "It"))
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            raise InputError("It is not the record that `h2swarm experiment --out` writes.")
        if record["version"] > VERSION:
            raise InputError(
                f"It has format version {record['version']}, and this release reads up to "
                f"{VERSION}. Upgrade h2swarm."
            )
        if record["release"] != version("h2swarm"):
            log.warning("%s is of release %s, so the rows may differ.", path, record["release"])
        tables = record["plan"]["fault"]
        for table in tables:
            if "file" in table:
                table["file"] = _found(table["file"], record["sha256"][table["file"]], path.parent)
        options = record["options"]
        options["stall_timeout"] = float(options["stall_timeout"])  # JSON has no infinity
        return Study(
            network=from_document(record["network"]),
            settings=OptimizerSettings(**record["settings"]),
            options=SwarmOptions(launches=True, **options),
            plan=PlanFile(str(path), int(record["plan"]["seed"]), tuple(map(dict, tables))),
            factors=record["vary"],
            **{key: record[key] for key in ("seeds", "duration", "backend")},
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"Cannot read {path}. {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"Cannot read {path}. It is damaged: {error!r}.") from None


def parse_factors(texts: Iterable[str]) -> dict[str, list[Level]]:
    """From `NAME=a,b,c` and `NAME=FIRST:LAST:COUNT`."""
    factors: dict[str, list[Level]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        if name in factors:
            raise InputError(f"--vary names {name!r} twice. List all its values in one.")
        try:
            factors[name] = [*values.split(",")] if name in _WORDS else [*_numbers(values)]
        except ValueError:
            raise InputError(
                f"--vary {text!r} is no range. Write drop.rate=0,0.1,0.3, or drop.rate=0:0.4:5 for "
                "five values from 0 to 0.4."
            ) from None
    return factors


def _numbers(values: str) -> list[float]:
    if ":" not in values:
        return [float(value) for value in values.split(",")]
    first, last, count = values.split(":")
    if not 1 <= int(count) <= 10_000:
        raise ValueError
    return [float(f"{x:.12g}") for x in np.linspace(float(first), float(last), int(count))]


def _levels(name: str, values: Any) -> list[Level]:
    kind, wanted = (str, "words") if name in _WORDS else (Real, "numbers")
    levels = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not levels or not all(isinstance(level, kind) for level in levels):
        raise InputError(f"To vary {name!r}, give a list of {wanted}, not {values!r}.")
    return levels if name in _WORDS else [float(level) for level in levels]


def _varied(plan: PlanFile, factor: str, value: float) -> PlanFile:
    """`drop.rate` is the rate of every drop in the plan, and `2.rate` that of its second fault."""
    subject, _, key = factor.rpartition(".")
    labels = [(str(n), table.get("kind")) for n, table in enumerate(plan.tables, 1)]
    if key not in RANGES or not any(subject in pair for pair in labels):
        known = [f"{t.get('kind')}.{key}" for t in plan.tables for key in t if key in RANGES]
        hint = suggestion(factor, dict.fromkeys([*known, *_OPTIONS, *_SETTINGS]))
        raise InputError(f"{plan.name} has no parameter {factor!r}. {hint}")
    number = int(value) if value.is_integer() else value
    tables = (
        {**table, key: number} if subject in pair else table
        for table, pair in zip(plan.tables, labels, strict=True)
    )
    return replace(plan, tables=tuple(tables))


def _files(tables: Iterable[Mapping[str, Any]]) -> list[str]:
    return [table["file"] for table in tables if isinstance(table.get("file"), str)]


def _digest(path: str) -> str | None:
    with suppress(OSError, ValueError):  # which the plan's own reader reports
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return None


def _found(path: str, digest: str, folder: Path) -> str:
    for candidate in (path, str(folder.absolute() / Path(path).name)):
        if _digest(candidate) == digest:
            return candidate
    raise InputError(f"{path} is gone or has changed. Put the original beside the record.")
