"""One run of an experiment: checked, measured, and summed up in a row."""

import statistics
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import NamedTuple

from ...core.circuit.rules import OptimizerSettings
from ...core.network.model import Network
from ..coordinator.supervisor import Supervisor
from ..faults.schedule import Schedule
from ..options import SwarmOptions
from ..state.run_state import RunState
from .checker import Checker
from .gossip_checker import GossipChecker
from .quality import Moment, Quality, Recorder
from .simulator import Simulator
from .table import Level, Row


class Outcome(NamedTuple):
    row: Row
    series: list[Moment]


@dataclass(frozen=True, kw_only=True)
class Trial:
    number: int
    study: str
    """The fingerprint of the study that it is part of."""
    factors: Mapping[str, Level]
    network: Network
    settings: OptimizerSettings
    options: SwarmOptions
    duration: float | None

    def simulate(self) -> Outcome:
        checker, recorder = self.checker(), Recorder(self.network, self.settings)

        def observe(news: object) -> None:
            checker(news)
            recorder.note(simulator.run_state)

        run_state = RunState.new("virtual", self.network, self.settings)
        simulator = Simulator(run_state, self.options, observe)
        error = simulator.run(self.duration)
        ran = simulator.coordinator, simulator.schedule, error
        return self.outcome("virtual", checker, recorder, *ran, simulator.bytes_sent)

    def checker(self) -> Checker | GossipChecker:
        if self.options.method == "gossip":
            return GossipChecker(self.settings)
        return Checker(self.network, self.settings, self.options.agents)

    def outcome(
        self,
        backend: str,
        checker: Checker | GossipChecker,
        recorder: Recorder,
        coordinator: Supervisor,
        schedule: Schedule,
        error: Exception | None,
        bytes_sent: int | None = None,
    ) -> Outcome:
        run = coordinator.run_state
        if self.duration is None or error is not None:
            verdict, time = checker.judge(coordinator, schedule, error), run.time
        else:  # its time was up, so it need not have finished
            verdict, time = "fail" if checker.problems else "pass", self.duration
        series = [moment for moment in recorder.series() if moment.time <= time]
        recoveries = [event.duration for event in run.events if event.kind == "recovered"]
        numeric = ((name, x) for name, x in self.factors.items() if not isinstance(x, str))
        parameter, value = next(numeric, ("", None))
        unjudged = self.duration is not None and isinstance(checker, GossipChecker)
        row = Row(
            parameter=parameter,
            value=value,
            seed=self.options.faults.seed,
            backend=backend,
            method=run.committed.method if run.committed else "",
            verdict=verdict,
            rounds=max(run.round, 0),
            time=time,
            messages=run.traffic.sent,
            resends=run.traffic.resent,
            recoveries=len(recoveries),
            recovery_mean=statistics.fmean(recoveries) if recoveries else None,
            recovery_max=max(recoveries, default=None),
            final_error=None if unjudged else checker.error,
            problems="; ".join(checker.problems) or str(error or ""),
            bytes=bytes_sent,
            **asdict(Quality.of(series, time)),
            run=self.number,
            study=self.study,
            release=version("h2swarm"),
            factors=self.factors,
        )
        return Outcome(row, series)
