"""How long rounds take, and the swarm's figures in Prometheus' text format."""

import time
from collections import Counter, OrderedDict
from collections.abc import Iterable
from typing import get_args

from ...core.circuit.result import Event
from ...protocol.messages import Health, Phase
from ...runtime.faults.scenes import is_relinking
from ...runtime.state.run_state import LAST_KEPT, Committed
from ...runtime.transport.coordinator_service import CoordinatorService, News

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Meter:
    """An observer of a coordinator. A round lasts from the commit or the change before it."""

    def __init__(self) -> None:
        self.seconds: OrderedDict[int, float] = OrderedDict()
        """For each of the latest rounds."""
        self.rounds, self.total_seconds = 0, 0.0
        self.events: Counter[str] = Counter()
        self._began: float | None = None
        self._rests = False

    def __call__(self, news: News) -> None:
        now = time.monotonic()
        if isinstance(news, Committed):
            if self._began is not None:
                self.seconds[news.round] = now - self._began
                self.rounds += 1
                self.total_seconds += now - self._began
                if len(self.seconds) > LAST_KEPT:
                    self.seconds.popitem(last=False)
            self._began, self._rests = now, news.converged
        elif isinstance(news, Event):
            self.events[news.kind] += 1
            if news.kind == "change" and (self._rests or not is_relinking(news)):
                self._began = now


def phase_of(service: CoordinatorService) -> str:
    return "crashed" if service.crashed else service.coordinator.phase


def exposition(service: CoordinatorService, meter: Meter) -> str:
    """No label holds a name, so the number of series does not grow with the network."""
    run_state, phase = service.run_state, phase_of(service)
    healths = Counter(agent.health for agent in service.coordinator.agents())
    lines: list[str] = []

    def add(name: str, kind: str, help: str, samples: Iterable[tuple[str, float]]) -> None:
        lines.extend([f"# HELP h2swarm_{name} {help}", f"# TYPE h2swarm_{name} {kind}"])
        lines.extend(f"h2swarm_{name}{suffix} {value}" for suffix, value in samples)

    def plain(name: str, help: str, value: float) -> None:
        add(name, "counter" if name.endswith("_total") else "gauge", help, [("", value)])

    plain("round", "The last committed round, or -1.", run_state.round)
    plain("epoch", "The number of the latest epoch.", run_state.epoch)
    plain("converged", "1 if the network as it is now has converged.", int(run_state.converged))
    if last := run_state.committed:
        plain("h2_squared", "The squared H2 norm in the last round.", last.h2_squared)
        plain("objective", "H2 squared plus the weight cost.", last.objective)
        plain("gap", "A bound on how far the objective is above its optimum.", last.gap)
    plain("parked_followers", "Followers with no path to a leader.", len(run_state.topology.parked))
    plain("messages_total", "Messages sent.", run_state.traffic.sent)
    plain("resends_total", "Messages sent again.", run_state.traffic.resent)
    plain("rejected_total", "Frames dropped as damaged or foreign.", run_state.traffic.rejected)
    phases = [(f'{{phase="{p}"}}', int(p == phase)) for p in (*get_args(Phase), "crashed")]
    add("phase", "gauge", "1 for the phase that the run is in.", phases)
    agents = [(f'{{health="{health}"}}', healths[health]) for health in get_args(Health)]
    add("agents", "gauge", "Agents by health.", agents)
    events = [(f'{{kind="{kind}"}}', count) for kind, count in meter.events.items()]
    add("events_total", "counter", "Events by kind.", events)
    times = [("_sum", meter.total_seconds), ("_count", meter.rounds)]
    add("round_seconds", "summary", "The time from one commit to the next.", times)
    return "\n".join(lines) + "\n"
