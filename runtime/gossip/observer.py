"""What stands in a coordinator's place when the swarm gossips. The swarm never waits for it.

Both are supervisors, with the same membership, clients and changes, so that fault plans, the page
and the simulator serve both. In place of planning rounds it does two things:

- Once an exchange it takes the weights that the followers last reported, and commits them as a
  round with their objective and gap.
- For followers that obey it, it plays the world: it tells each who is in range, and its link to
  the leaders. They find out by themselves that a neighbour has come or gone.
"""

import math
from dataclasses import replace

import numpy as np

from ...core.circuit.stability import ceilings
from ...core.circuit.sweep.method import Sweep
from ...core.errors import RunError, counted
from ...core.network.model import Network
from ...protocol import messages as m
from ...protocol.datagrams import MAX_SLOTS
from ...protocol.effects import Exit, Intervention, Traffic
from ..coordinator.machine import Coordinator
from ..coordinator.membership import Member
from ..coordinator.states import Trigger
from ..coordinator.supervisor import Supervisor
from ..options import SwarmOptions
from ..plan.round import Plan
from ..state.run_state import Committed, RunState
from ..state.topology import Topology
from .machine import PARK_AFTER, SILENCE
from .place import PACE, terms_of
from .world import World, as_reported

_REASON = "each follower talks only to its neighbours, and this process only watches."


def supervisor_for(
    run: RunState, options: SwarmOptions, now: float, downtime: float | None = None
) -> Supervisor:
    """The coordinator of a run, or its observer if the method needs no coordinator."""
    return (Observer if options.method == "gossip" else Coordinator)(run, options, now, downtime)


class Observer(Supervisor):
    spared = True

    def __init__(
        self, run: RunState, options: SwarmOptions, now: float, downtime: float | None = None
    ) -> None:
        self.readings: dict[str, m.Reading] = {}
        """The latest of each follower that is there."""
        self._start = World(Topology.of(run.start))
        self._slots: dict[str, int] = {}
        self._told: dict[str, object] = {}
        self._held: dict[str, float] = {}
        """Those killed for a while, whose return the run must await."""
        self._restarted, self._watching, self._look_at = 0, False, math.inf
        # A follower that is lost takes its edges along, whatever is done about its process.
        on_loss = "restart" if options.on_loss == "restart" else "remove"
        options = replace(options, pace=options.pace or PACE, on_loss=on_loss)  # type: ignore[arg-type]
        super().__init__(run, options, now, downtime)
        self.traffic = Traffic()  # the run's is the swarm's alone

    def _take(self, member: Member | None, message: m.Message) -> bool:
        if isinstance(message, m.Reading) and member and member.role:
            self.readings[member.role] = message
        return isinstance(message, m.Reading)

    def hold_down(self, role: str, until: float) -> None:
        super().hold_down(role, until)
        self._held[role] = until

    def change(self, edit: m.Edit) -> None:
        super().change(edit)
        if edit.action == "restart":
            self._restarted = self.run_state.origin
            self._told.clear()

    # The world

    def _make_plan(self, topology: Topology) -> Plan | None:
        World(topology).check()
        if (network := topology.network) is None:
            return None
        return Plan("gossip", len(network.weights), 0, _REASON)

    def _use_plan(self) -> None:
        run = self.run_state
        self._world, self._briefed = World(run.topology), False
        self._sweep: Sweep | None = None
        for name in self._world.noisy:
            self._slots.setdefault(name, len(self._slots))
        slots = min(MAX_SLOTS, max(1, len(self._slots)))
        self._terms = terms_of(run.settings, slots, self.options.pace)
        self._effects += self._losses.require(run.topology.followers)

    def _brief(self, member: Member, *, again: bool = False) -> None:
        if (name := member.role) is None:
            return
        world, present = self._world, self._membership.by_role
        in_range = tuple(
            m.Near(
                other,
                present[other].heartbeat.address if other in present else None,
                self._start.weight(name, other),
                edges,
            )
            for other, edges in world.edges[name].items()
        )
        noise = name in world.noisy, self._slots.get(name, 0) % MAX_SLOTS
        brief = self._terms, self._restarted, world.leader_weights[name], *noise, in_range
        if again or self._told.get(name) != (member.route, brief):
            self._told[name] = member.route, brief
            fields = *self.run_state.stamp(), self.options.heartbeat_timeout, *brief
            self._send(member.route, m.Brief(*fields))

    def _answer(self, member: Member, now: float) -> None:
        if self._watching and member.role:
            self._brief(member, again=True)
        else:
            timeout = self.options.heartbeat_timeout
            self._send(member.route, m.Standby(*self.run_state.stamp(), member.name, timeout))

    def _dismiss(self, route: str) -> None:
        """It stops only the followers that it launched."""
        if self.options.launches:
            super()._dismiss(route)

    def _wait_for_goodbyes(self, now: float) -> None:
        if self.options.launches:
            super()._wait_for_goodbyes(now)
        else:
            self._effects.append(Exit(self.error))

    # Each turn

    @property
    def _work_at(self) -> float:
        return self._look_at

    def _work(self, now: float, intervene: Intervention) -> None:
        run, losses = self.run_state, self._losses
        if not self._watching:
            if self._membership.changed and not run.epoch:  # each that comes is progress
                self._progressed, self._membership.changed = now, False
            if losses.gathering and losses.vacant:
                intervene()  # after a crash, faults end on time all the same
                return
            self._begin(now)
        self._follow_absences()
        if intervene() is not None and now >= self._look_at:
            self._look_at = max(self._look_at + self.options.pace, now + self.options.pace / 2)
            self._look(now)
            intervene()
        if self._membership.changed or not self._briefed:
            self._membership.changed, self._briefed = False, True
            for member in self._membership.members.values():
                self._brief(member)

        self._held = {
            n: until for n, until in self._held.items() if now < until or n in losses.lost
        }
        returning = (
            losses.lost if self.options.on_loss == "restart" else losses.lost & {*self._held}
        )
        stays = self.options.follow or run.will_undo
        done = (run.finished if self.plan else stays) and not returning
        if done or self.plan:
            self._move(Trigger.NOTHING_TO_DO if done else Trigger.OBSERVING)
        else:
            self._move(Trigger.NETWORK_CHANGED)
        if done and not stays:
            self.end(None)

    def _begin(self, now: float) -> None:
        run = self.run_state
        self._watching, self._losses.gathering, self._look_at = True, False, now
        run.epoch += 1
        run.agents = len(self._membership.by_role)
        every = f"{1 / self.options.pace:.3g} times a second"
        run.note("epoch", f"Watching {counted(run.agents, 'follower')}, {every}.")

    def _look(self, now: float) -> None:
        run, present = self.run_state, self._membership.by_role
        readings = self.readings = {n: r for n, r in self.readings.items() if n in present}
        if not all(0 < weight < math.inf for r in readings.values() for weight in r.weights):
            raise RunError("A follower reports a weight that is not a positive, finite number.")
        own_ways = not all(reading.obeys for reading in readings.values())
        finding = any(not r.obeys and r.round <= SILENCE for r in readings.values())
        if finding or (len(readings) < len(present) and not self.options.launches):
            return  # a follower has only just come, and what it reports is not yet the network
        if own_ways and (found := as_reported(run.latest_topology(), readings)):
            self.adopt(found, "the followers report other links")
        if (network := run.topology.network) is None:
            return

        # Where slots are shared the gap cannot close, and the best to wait for is rest.
        settled = len(readings) == len(present) and all(r.settled for r in readings.values())
        was_finished, seen = run.finished, self._measure(run.current or network)
        updates = seen.round - run.origin
        noticed = updates > PARK_AFTER  # the latest change, which the followers have to find out
        at_rest = settled and noticed and (own_ways or len(self._slots) > MAX_SLOTS)
        if was_finished and (at_rest or run.settings.finished(updates, seen.objective, seen.gap)):
            self._progressed = now
            return  # the swarm gossips on, but there is no news in that
        run.commit(seen)
        run.at_rest, self._progressed = at_rest and run.settings.rounds is None, now
        if seen.converged:
            run.note_recovery()
        if run.finished and seen.converged:
            run.note("converged", f"Converged in round {run.round}.")
        elif run.at_rest:
            run.note("rest", f"The weights came to rest in round {run.round}.")

    def _measure(self, before: Committed | Network) -> Committed:
        """The next round. An edge that its owner does not report keeps the weight that it had."""
        run, settings = self.run_state, self.run_state.settings
        network = before.network if isinstance(before, Committed) else before
        if self._sweep is None:
            self._sweep, self._ceilings = Sweep(network), ceilings(network, settings)
            pairs = (sorted(edge[:2]) for edge in network.edges)
            self._owners = [(a, b, self._world.edges[a][b]) for a, b in pairs]
        told = {
            n: dict(zip(r.neighbours, r.weights, strict=False)) for n, r in self.readings.items()
        }
        weights = settings.clip(network.weights)
        for e, (owner, other, edges) in enumerate(self._owners):
            if owner in told and other in told[owner]:
                weights[e] = told[owner][other] / edges
        if self._ceilings is not None:  # a follower knows of a new edge a little later than we do
            weights = np.minimum(weights, self._ceilings.clip(min=settings.min_weight))
        h2_squared, drops = self._sweep(weights)
        objective, gap = settings.objective_and_gap(
            h2_squared, weights, drops, np.sum, self._ceilings
        )
        converged, network = settings.converged(objective, gap), network.with_weights(weights)
        figures = h2_squared, objective, gap
        return Committed(run.round + 1, *figures, run.epoch, "gossip", converged, network)
