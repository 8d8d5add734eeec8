"""One fault plan, run over seeds and over the values of one parameter, under the checker."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.circuit.rules import OptimizerSettings
from ..core.errors import InputError, RunError, suggestion
from ..core.network.model import Network
from ..runtime.faults.reading import RANGES, PlanFile
from ..runtime.options import SwarmOptions
from ..runtime.plan.placement import fit_options
from ..runtime.simulation.checker import Checker
from ..runtime.simulation.gossip_checker import GossipChecker
from ..runtime.simulation.simulator import Simulator
from ..runtime.simulation.table import Row
from ..runtime.state.run_state import RunState
from ..runtime.transport.coordinator_service import CoordinatorService
from .embedding.swarm import local_service

_OPTION = "heartbeat-timeout"


@dataclass(frozen=True)
class Trial:
    network: Network
    settings: OptimizerSettings
    options: SwarmOptions
    parameter: str
    value: float | None

    def simulate(self) -> Row:
        checker = self._checker()
        run_state = RunState.new("virtual", self.network, self.settings)
        simulator = Simulator(run_state, self.options, checker)
        error = simulator.run()
        return self._row("virtual", checker, simulator, error)

    async def run(self) -> Row:
        checker, error = self._checker(), None
        service = local_service(self.network, self.settings, self.options)
        news: list[object] = []  # checked afterwards, so that checking takes none of the run's time
        service.observers.append(news.append)
        async with service:
            try:
                await service.wait()
            except RunError as failure:
                error = failure
        for item in news:
            checker(item)
        return self._row("processes", checker, service, error)

    def _checker(self) -> Checker | GossipChecker:
        if self.options.method == "gossip":
            return GossipChecker(self.settings)
        return Checker(self.network, self.settings)

    def _row(
        self,
        backend: str,
        checker: Checker | GossipChecker,
        ran: Simulator | CoordinatorService,
        error: Exception | None,
    ) -> Row:
        run_state, verdict = ran.run_state, checker.judge(ran.coordinator, ran.schedule, error)
        recoveries = [event.duration for event in run_state.events if event.kind == "recovered"]
        return Row(
            parameter=self.parameter,
            value=self.value,
            seed=self.options.faults.seed,
            backend=backend,
            method=run_state.committed.method if run_state.committed else "",
            verdict=verdict,
            rounds=max(run_state.round, 0),
            time=run_state.time,
            messages=run_state.traffic.sent,
            resends=run_state.traffic.resent,
            recoveries=len(recoveries),
            recovery_mean=statistics.fmean(recoveries) if recoveries else None,
            recovery_max=max(recoveries, default=None),
            final_error=checker.error,
            problems="; ".join(checker.problems) or str(error or ""),
        )


def trials(
    network: Network,
    settings: OptimizerSettings,
    options: SwarmOptions,
    plan: PlanFile,
    seeds: int,
    vary: str | None,
) -> list[Trial]:
    """Every run of an experiment, all checked before the first one starts."""
    parameter, values = _range(vary) if vary else ("", [None])
    options = fit_options(network, options)

    def for_value(value: float | None) -> Iterator[Trial]:
        if value is None:
            fitted = fit_options(network, options, plan)
        elif parameter == _OPTION:
            fitted = fit_options(network, replace(options, heartbeat_timeout=value), plan)
        else:
            fitted = fit_options(network, options, _varied(plan, parameter, value))
        for seed in range(plan.seed, plan.seed + seeds):
            seeded = replace(fitted, faults=replace(fitted.faults, seed=seed))
            yield Trial(network, settings, seeded, parameter, value)

    return [trial for value in values for trial in for_value(value)]


def _range(vary: str) -> tuple[str, Sequence[float | None]]:
    parameter, _, values = vary.partition("=")
    try:
        if ":" not in values:
            return parameter, [float(value) for value in values.split(",")]
        first, last, count = values.split(":")
        if not 1 <= int(count) <= 10_000:
            raise ValueError
        spaced = np.linspace(float(first), float(last), int(count))
        return parameter, [float(f"{value:.12g}") for value in spaced]
    except ValueError:
        raise InputError(
            f"--vary {vary!r} is no range. Write drop.rate=0,0.1,0.3, or drop.rate=0:0.4:5 for "
            "five values from 0 to 0.4."
        ) from None


def _varied(plan: PlanFile, parameter: str, value: float) -> PlanFile:
    """`drop.rate` is the rate of every drop in the plan, and `2.rate` that of its second fault."""
    subject, _, key = parameter.rpartition(".")
    labels = [(str(n), table.get("kind")) for n, table in enumerate(plan.tables, 1)]
    if key not in RANGES or not any(subject in pair for pair in labels):
        known = [f"{t.get('kind')}.{key}" for t in plan.tables for key in t if key in RANGES]
        hint = suggestion(parameter, dict.fromkeys([*known, _OPTION]))
        raise InputError(f"{plan.name} has no parameter {parameter!r}. {hint}")
    number = int(value) if value.is_integer() else value
    tables = (
        {**table, key: number} if subject in pair else table
        for table, pair in zip(plan.tables, labels, strict=True)
    )
    return replace(plan, tables=tuple(tables))
