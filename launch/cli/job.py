"""A swarm's run as the command line sees it: start, show progress, hand over the result."""

from __future__ import annotations

import asyncio
import logging
import shlex
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.circuit.result import Event
from ...core.circuit.rules import OptimizerSettings
from ...core.errors import H2SwarmError, RunError
from ...core.network.formats.writing import write
from ...core.network.model import Network
from ...runtime.coordinator.supervisor import Supervisor
from ...runtime.faults.reading import PlanFile, read_plan
from ...runtime.options import SwarmOptions
from ...runtime.plan.placement import fit_options
from ...runtime.simulation.simulator import Simulator
from ...runtime.state.journal import Journal
from ...runtime.state.run_state import Committed, RunState
from ...runtime.transport.addresses import Address
from ...runtime.transport.coordinator_service import CoordinatorService, Hosts, News
from ...runtime.transport.security import SECRET_VARIABLE, Keys
from .interrupts import run_interruptibly
from .progress import Progress
from .summary import finish

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Job:
    network: Network
    settings: OptimizerSettings
    options: SwarmOptions
    state: Path | None
    dashboard: str | None
    dashboard_names: tuple[str, ...]
    controls: bool | None
    as_json: bool
    out: Path | None
    hints: bool
    """Whether to say how other hosts reach this one."""

    @classmethod
    def of(
        cls,
        network: Network,
        options: SwarmOptions,
        faults: Path | PlanFile | None,
        follow: bool,
        pace: float | None,
        simulated: bool = False,
        **others: Any,
    ) -> Job:
        options = replace(options, follow=follow, pace=pace or 0.0)
        plan = read_plan(faults) if isinstance(faults, Path) else faults
        options = fit_options(network, options, plan, simulated=simulated)
        return cls(network=network, options=options, **others)

    def simulate(self) -> int:
        self.options.check_journal(self.state)
        run_state, journal = RunState.new("virtual", self.network, self.settings), None
        with ExitStack() as stack:
            if self.state is not None:
                journal = stack.enter_context(closing(Journal(self.state)))
                run_state = journal.resume(run_state)
            simulator = Simulator(run_state, self.options, stack.enter_context(Progress()), journal)
            _announce_start(simulator.coordinator)
            error = simulator.run()
        log.info("The run took %.4g s on the virtual clock.", simulator.run_state.time)
        code = self._hand_over(simulator.run_state)
        if error is not None:
            raise error
        return code

    def serve(
        self,
        bind: Address,
        keys: Keys | None,
        announce: Callable[[CoordinatorService], None],
        *,
        insecure: bool = False,
        hosts: Hosts | None = None,
    ) -> int:
        service = CoordinatorService(
            self.network,
            self.settings,
            self.options,
            bind=bind,
            keys=keys,
            insecure=insecure,
            state=self.state,
            hosts=hosts,
        )
        return run_interruptibly(self._serve(service, announce))

    async def _serve(
        self, service: CoordinatorService, announce: Callable[[CoordinatorService], None]
    ) -> int:
        page_address = None
        if self.dashboard is not None:
            page_address = Address.parse(self.dashboard.removeprefix("http://"), default_port=8080)
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(service)
            progress = Progress()
            service.observers.append(progress)  # now, for the run goes on while the page starts
            _announce_start(service.coordinator)
            announce(service)
            if self.options.follow:
                service.observers.append(lambda news: self._on_rest(news, service, progress))
                self._on_rest(service.run_state.current, service, progress)  # a finished journal
            if page_address is not None:
                from ..dashboard.server import Dashboard  # slow to load

                page = Dashboard(
                    service, page_address, controls=bool(self.controls), names=self.dashboard_names
                )
                await stack.enter_async_context(page)
                if self.hints:
                    page.announce_elsewhere()
                moves = any(fault.kind == "motion" for fault in self.options.faults.faults)
                if self.options.follow or moves:  # by then the first mention has scrolled away
                    service.observers.append(
                        lambda news: page.announce() if _ends_a_burst(news, service) else None
                    )
            stack.callback(asyncio.create_task(progress.tell_waiting(service)).cancel)
            try:
                with progress:
                    await service.wait()
            except RunError:
                self._hand_over(service.run_state)
                raise
            except asyncio.CancelledError:
                self._on_interrupt(service.run_state)
                raise
            return self._hand_over(service.run_state)

    def _on_rest(self, news: News | None, service: CoordinatorService, progress: Progress) -> None:
        """With --follow, each time that the stopping rule is met is a result."""
        run_state = service.run_state
        if not (isinstance(news, Committed) and news is run_state.current and run_state.finished):
            return
        try:
            if not (self.as_json or run_state.moving):
                with progress.paused():
                    self._hand_over(run_state)
            elif self.out is not None:  # JSON waits for the end, and a summary for motion's
                write(news.network, self.out)
        except H2SwarmError as error:  # a file that cannot be written is no reason to stop
            log.warning("%s", error)

    def _on_interrupt(self, run_state: RunState) -> None:
        if self.options.follow and self.as_json:
            self._hand_over(run_state)
        if self.state is not None:
            log.info("Interrupted after round %d. The same command resumes.", run_state.round)

    def _hand_over(self, run_state: RunState) -> int:
        result = run_state.result()
        return 1 if result is None else finish(result, as_json=self.as_json, out=self.out)


def _ends_a_burst(news: News, service: CoordinatorService) -> bool:
    """Whether many lines have just gone by: all agents have joined, or the run has settled."""
    kinds = "converged", "recovered", *["epoch"] * (service.run_state.epoch == 1)
    return isinstance(news, Event) and news.kind in kinds


def _announce_start(coordinator: Supervisor) -> None:
    run_state = coordinator.run_state
    if (
        asked := run_state.settings.rounds
    ) is not None and run_state.round - run_state.origin > asked:
        log.warning("The journal is past --rounds %d already, at round %d.", asked, run_state.round)
    if plan := coordinator.plan:
        log.info("Method %s: %s", plan.method, plan.reason)


def announce_agents_command(service: CoordinatorService, secret_file: Path | None) -> None:
    """The line to paste on each host: one for each address at which it may reach this one."""
    address, options = service.address, service.options
    words = _secret_words(secret_file)
    if service.keys is None and not address.is_loopback:
        words.append("--insecure")
    if options.per_follower:
        words += ["--name", "FOLLOWER"]
    command = ["agent", "--connect"]
    if options.method == "gossip":
        command, words = ["gossip", "--observer"], [*words, "--obey"]
    where = "For each follower" if options.per_follower else "For each agent"
    secret = f", with the same {SECRET_VARIABLE}" if service.keys and not secret_file else ""
    lines = [
        shlex.join(["h2swarm", *command, str(reachable), *words])
        for reachable in address.reachable_elsewhere() or [address.reachable_here()]
    ]
    log.info(
        "Listening on %s. %s, run%s%s:\n    %s",
        *(address, where, " one of these" * (len(lines) > 1), secret, "\n    ".join(lines)),
    )


def announce_clients_command(
    service: CoordinatorService, secret_file: Path | None, has_secret: bool
) -> None:
    if not service.options.follow:
        return
    if has_secret:
        words = ["--connect", str(service.address.reachable_here()), *_secret_words(secret_file)]
        log.info("To reach this run, give `h2swarm status` or `change`: %s", shlex.join(words))
    else:
        log.info(
            "This run has a throwaway secret. For `h2swarm status` and `change` to reach it, "
            "start it with --secret-file."
        )


def _secret_words(secret_file: Path | None) -> list[str]:
    return [] if secret_file is None else ["--secret-file", str(secret_file)]
