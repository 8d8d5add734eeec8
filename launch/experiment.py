"""Carry out a study: run its trials, save the rows as they come, and resume where it stopped."""

import time
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal, cast

from ..core.arguments import gather
from ..core.circuit.rules import OptimizerSettings, Rule
from ..core.errors import InputError, logger
from ..core.network.formats.atomic import check_replaceable, replacing
from ..core.network.formats.cells import csv_row
from ..core.network.model import Network
from ..runtime.faults.model import FaultPlan
from ..runtime.faults.reading import PlanFile, read_plan
from ..runtime.options import Method, OnLoss, Placement, SwarmOptions
from ..runtime.simulation.quality import Moment
from ..runtime.simulation.study import Study
from ..runtime.simulation.table import Level, Row, csv_lines, read_rows
from ..runtime.simulation.trial import Outcome
from ..runtime.transport import backports
from .backends.trials import Outcomes, run_on_processes, simulate_here, simulate_on_ray

log = logger(__name__)

_SAVE_EVERY = 2.0


def experiment(
    network: Network,
    faults: str | PathLike[str] | Sequence[Mapping[str, Any]] = (),
    *,
    vary: Mapping[str, Iterable[Level]] | None = None,
    seeds: int = Study.seeds,
    duration: float | None = None,
    backend: Literal["virtual", "processes", "ray"] = "virtual",
    jobs: int = 1,
    ray_address: str | None = None,
    out: str | PathLike[str] | None = None,
    series: str | PathLike[str] | None = None,
    method: Method = SwarmOptions.method,
    rule: Rule = OptimizerSettings.rule,
    penalty: float = OptimizerSettings.penalty,
    min_weight: float = OptimizerSettings.min_weight,
    max_weight: float | None = OptimizerSettings.max_weight,
    tol: float = OptimizerSettings.tol,
    max_rounds: int = OptimizerSettings.max_rounds,
    rounds: int | None = OptimizerSettings.rounds,
    period: float | None = OptimizerSettings.period,
    placement: Placement = SwarmOptions.placement,
    agents: int | None = SwarmOptions.agents,
    on_loss: OnLoss = "restart",
    heartbeat_timeout: float = SwarmOptions.heartbeat_timeout,
    stall_timeout: float = SwarmOptions.stall_timeout,
    pace: float = SwarmOptions.pace,
) -> list[Row]:
    """Run a swarm under faults, for every combination of some factors and for several seeds.

    The arguments are the options of `h2swarm experiment`. Each row is a dataclass with the columns
    of its CSV and `factors`, and `plot` draws the list.

    Args:
        faults: the path of a plan, or its faults as dictionaries.
        vary: the values of each factor, such as `{"loss.rate": [0, 0.1], "method": ["gossip"]}`.

    >>> pair = Network([("a", "b")], inputs=["a", "b"])
    >>> plan = [{"kind": "loss", "rate": 0}]
    >>> rows = experiment(pair, plan, vary={"loss.rate": [0, 0.2]}, seeds=1, rounds=3)
    >>> [(row.factors, row.verdict) for row in rows]
    [({'loss.rate': 0.0}, 'pass'), ({'loss.rate': 0.2}, 'pass')]
    """
    if isinstance(faults, str | PathLike):
        plan = read_plan(faults)
    elif isinstance(faults, Sequence) and all(isinstance(table, Mapping) for table in faults):
        plan = PlanFile("The plan", 0, tuple(cast(Sequence[Mapping[str, Any]], faults)))
    else:
        raise InputError('faults must be a path, or a list such as [{"kind": "crash"}].')
    study = Study(
        network=network,
        settings=gather(OptimizerSettings, locals()),
        options=gather(SwarmOptions, locals(), faults=FaultPlan(), launches=True),
        plan=plan,
        factors=vary or {},  # type: ignore[arg-type]  # it makes lists of them
        seeds=seeds,
        duration=duration,
        backend="virtual" if backend == "ray" else backend,
    )
    conduct = Conduct(study, out, series)
    conduct.run(jobs=jobs, on_ray=backend == "ray", ray_address=ray_address)
    return conduct.rows


class Conduct:
    """A study in progress. If `out` holds a part of this very study, it goes on from there."""

    def __init__(
        self, study: Study, out: str | PathLike[str] | None, series: str | PathLike[str] | None
    ) -> None:
        self.study, self.trials = study, study.trials()
        self._out = None if out is None else Path(out)
        self._series = None if series is None else Path(series)
        if self._out is not None:
            check_replaceable(self._out)
        if self._series is not None:
            try:
                self._series.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(f"Cannot make the folder {series}: {error.strerror}.") from None
        self._rows = {row.run: row for row in self._earlier_rows()}

    @property
    def rows(self) -> list[Row]:
        """Those so far, in the order of the trials."""
        return [self._rows[trial.number] for trial in self.trials if trial.number in self._rows]

    def run(
        self,
        *,
        jobs: int,
        on_ray: bool,
        ray_address: str | None,
        on_row: Callable[[Row], None] = lambda _: None,
        run_async: Callable[[Coroutine[Any, Any, Outcome]], Outcome] = backports.run,
    ) -> None:
        if type(jobs) is not int or jobs < 0:
            raise InputError(f"--jobs must be a whole number, or 0 for all cores, not {jobs!r}.")
        if ray_address is not None and not on_ray:
            raise InputError("--ray-address is for `--backend ray`. Give both, or neither.")
        if self.study.backend == "processes" and (jobs != 1 or on_ray):
            raise InputError(
                "Real processes run one swarm at a time and on this machine, or their times would "
                "mislead. Leave out --jobs."
            )
        waiting = [trial for trial in self.trials if trial.number not in self._rows]
        if self._rows:
            log.info("Resuming: %s has %d of the runs.", self._out, len(self._rows))
        outcomes: Outcomes
        if self.study.backend == "processes":
            outcomes = (run_async(run_on_processes(trial)) for trial in waiting)
        else:
            outcomes = (
                simulate_on_ray(waiting, ray_address) if on_ray else simulate_here(waiting, jobs)
            )
        self._collect(outcomes, on_row)

    def _collect(self, outcomes: Outcomes, on_row: Callable[[Row], None]) -> None:
        saved, unsaved = time.monotonic(), False
        try:
            with closing(outcomes):
                for row, series in outcomes:
                    if path := self._series_file(row):
                        _write(path, map(csv_row, [Moment._fields, *series]))
                    self._rows[row.run], unsaved = row, True
                    if time.monotonic() - saved > _SAVE_EVERY:
                        self._save()
                        saved, unsaved = time.monotonic(), False
                    on_row(row)
        finally:
            if unsaved:
                self._save()

    def _save(self) -> None:
        if self._out is not None:
            _write(self._out, csv_lines(self.rows))
            if self._out.is_file() and not self._out.absolute().is_relative_to("/dev"):
                _write(record_path(self._out), [self.study.record()])

    def _earlier_rows(self) -> list[Row]:
        """A table that is whole is not resumed: whoever asks again wants it measured again."""
        rows: list[Row] = []
        if self._out is not None and self._out.is_file():
            with suppress(InputError):
                rows = [row for row in read_rows(self._out) if row.study == self.trials[0].study]
        if len(rows) >= len(self.trials):
            return []
        return [row for row in rows if not (path := self._series_file(row)) or path.exists()]

    def _series_file(self, row: Row) -> Path | None:
        return self._series and self._series / f"{row.study}-{row.run}.csv"


def record_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}.experiment.json")


def _write(path: Path, lines: Iterable[str]) -> None:
    with replacing(path) as file:
        file.write("".join(lines).encode())
