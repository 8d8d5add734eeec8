"""The production state machines and codec on a virtual clock and network.

All chance comes from the plan's seed, so a seed replays a run exactly. A link delivers in order,
like TCP, after a latency like a LAN's. Computing takes no virtual time.
"""

import heapq
import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ...core.circuit.result import Event
from ...core.errors import InputError
from ...protocol.effects import Crash, Exit, Kill, Launch
from ...protocol.messages import COORDINATOR, Strike
from ..agent.machine import Agent, AgentEffect
from ..coordinator.supervisor import SupervisorEffect
from ..faults.endpoint import Endpoint, Frame
from ..faults.injector import Injector, InjectorEffect
from ..faults.model import FaultPlan
from ..gossip.endpoint import GossipEndpoint, Output
from ..gossip.observer import supervisor_for
from ..gossip.reporter import Reporter
from ..options import SwarmOptions
from ..state.journal import Journal
from ..state.run_state import Committed, RunState

LATENCY = (100e-6, 400e-6)
START_TIME = 0.02
"""What an agent's process takes to start."""

_Effect = AgentEffect | SupervisorEffect | InjectorEffect
Observer = Callable[[Committed | Event], None]


def check_ends(plan: FaultPlan) -> None:
    """Refuse a plan under which a simulation without a set length would never end."""
    if any(fault.kind == "motion" and fault.duration is None for fault in plan.faults):
        raise InputError(
            "The followers move for ever, so the simulation would never end. Give the motion a "
            "'duration' in the plan."
        )


@dataclass(eq=False)
class _Process:
    endpoint: Endpoint[_Effect] | GossipEndpoint
    route: str
    """An agent's address too."""
    wakes: float = math.inf
    frozen_until: float = 0.0
    inbox: list[tuple[str, bytes]] = field(default_factory=list)


class Simulator:
    def __init__(
        self,
        run_state: RunState,
        options: SwarmOptions,
        observer: Observer = lambda _: None,
        journal: Journal | None = None,
    ) -> None:
        self.run_state, self.now = run_state, 0.0
        self.bytes_sent = 0
        """Of the swarm's own messages as they are encoded, before encryption and TCP or UDP."""
        self.processes: dict[str, _Process] = {}
        self._options, self._observer, self._journal = options, observer, journal
        self._random = random.Random(options.faults.seed)
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order, self._incarnations = itertools.count(), itertools.count(1)
        self._routes: dict[str, str] = {}
        """The latest process of each agent."""
        self._arrivals: dict[tuple[str, str], float] = {}
        self._outcome: Exit | None = None
        self._duration: float | None = None
        self._timed = False
        self._start_coordinator(None)

    def run(self, duration: float | None = None) -> Exception | None:
        """Run until the coordinator ends, and return why it failed.

        One that follows is ended `duration` after all have joined, or without that once it idles
        with no fault to come: nobody can reach a simulation to change it.
        """
        self._duration = duration
        if duration is None:
            check_ends(self._options.faults)
        while self._outcome is None:
            self.now, _, act = heapq.heappop(self._agenda)
            act()
        return self._outcome.error

    def at(self, time: float, act: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (max(time, self.now), next(self._order), act))

    # Processes

    def _start_coordinator(self, downtime: float | None) -> None:
        self.coordinator = supervisor_for(self.run_state, self._options, self.now, downtime)
        injector = Injector(self.coordinator, self._options.faults)
        self.schedule = injector.schedule
        self._start(Endpoint(injector), COORDINATOR, self.now)

    def _launch(self, name: str) -> None:
        if self._routes.get(name) not in self.processes:
            route = self._routes[name] = f"virtual://{next(self._incarnations)}"
            starts = self.now + START_TIME
            if self._options.method == "gossip":
                follower = Reporter(name, route, starts, self._random.getrandbits(52))
                follower.address = route
                self._start(GossipEndpoint(follower), route, starts)
            else:
                agent = Agent(name, route, starts, retry_for=math.inf)
                agent.address = route
                self._start(Endpoint(agent), route, starts)

    def _start(self, endpoint: Endpoint[_Effect] | GossipEndpoint, route: str, time: float) -> None:
        process = self.processes[route] = _Process(endpoint, route, frozen_until=time)
        self._wake(process, time)

    def _kill(self, route: str) -> None:
        if self.processes.pop(route, None) and (process := self.processes.get(COORDINATOR)):
            if route not in self.schedule.unseen_deaths:
                self.coordinator.exited(route, self.now)
            self._wake(process, self.now)

    def _crash(self, duration: float) -> None:
        del self.processes[COORDINATOR]
        if self._journal is not None:
            self.run_state = self._journal.load()
        self.at(self.now + duration, partial(self._start_coordinator, duration))

    def _wake(self, process: _Process, time: float) -> None:
        time = max(time, process.frozen_until, self.now)
        if time < process.wakes:
            process.wakes = time
            self.at(time, partial(self._step, process))

    def _step(self, process: _Process) -> None:
        if self.processes.get(process.route) is not process or self.now < process.wakes:
            return
        process.wakes = math.inf
        for origin, frame in process.inbox:
            process.endpoint.deliver(origin, frame, self.now)
        process.inbox.clear()
        effects = process.endpoint.advance(self.now)
        if process.route == COORDINATOR:
            self._record()
        for effect in effects:
            self._carry_out(process, effect)
        self._wake(process, process.endpoint.deadline)

    def _record(self) -> None:
        if news := self.run_state.take_news():
            if self._journal is not None:
                self._journal.save(self.run_state, news)
            for item in news:
                self._observer(item)
        if self._duration is None:
            if self.coordinator.idle and self.schedule.next_start_or_end == math.inf:
                self.coordinator.end(None)
        elif self.run_state.epoch and not self._timed:
            self._timed = True
            self.at(self.now + self._duration, self._time_is_up)

    def _time_is_up(self) -> None:
        if process := self.processes.get(COORDINATOR):
            self.coordinator.end(None)  # and the goodbyes bring the agents' last counts
            self._wake(process, self.now)
        else:
            self._outcome = Exit(None)

    def _carry_out(self, process: _Process, effect: Frame | Strike | _Effect | Output) -> None:
        match effect:
            case Frame(to, data):
                self._transmit(process.route, to, data)
            case Launch(name):
                self._launch(name)
            case Kill(name) if name in self._routes:
                self._kill(self._routes[name])
            case Strike(kind="kill"):
                self._kill(process.route)
            case Strike(duration=duration):
                process.frozen_until = math.inf if duration is None else self.now + duration
            case Crash(duration) if COORDINATOR in self.processes:
                self._crash(duration)
            case Exit() if process.route == COORDINATOR:
                self._outcome = effect if COORDINATOR in self.processes else None
            case Exit():
                self.at(self.now + LATENCY[1], partial(self._kill, process.route))
                process.frozen_until = math.inf

    # The network

    def _transmit(self, origin: str, to: str, data: bytes) -> None:
        gossips = self._options.method == "gossip"
        if not (gossips and COORDINATOR in (origin, to)):
            self.bytes_sent += len(data)
        if gossips and COORDINATOR not in (origin, to):
            # A datagram waits for the receiver's next exchange, which hides any LAN's latency.
            if (process := self.processes.get(to)) and process.frozen_until <= self.now:
                process.endpoint.deliver(origin, data, self.now)
            return
        arrival = self.now + self._random.uniform(*LATENCY)
        arrival = self._arrivals[origin, to] = max(arrival, self._arrivals.get((origin, to), 0.0))
        self.at(arrival, partial(self._arrive, origin, to, data))

    def _arrive(self, origin: str, to: str, data: bytes) -> None:
        if process := self.processes.get(to):
            process.inbox.append((origin, data))
            # An observer wakes once an exchange anyway, and not for each follower's reading.
            if not (to == COORDINATOR and self._options.method == "gossip"):
                self._wake(process, self.now)
