"""Gossiping swarms in the simulator, under their checker."""

import math
import random
from unittest import mock

from h2swarm import Committed, generate, optimize
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol.messages import COORDINATOR
from h2swarm.runtime.faults.reading import PlanFile
from h2swarm.runtime.gossip.machine import Gossiper, Neighbour
from h2swarm.runtime.gossip.world import gossip_settings
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.plan.placement import fit_options
from h2swarm.runtime.simulation.gossip_checker import GossipChecker
from h2swarm.runtime.simulation.simulator import Simulator
from h2swarm.runtime.state.run_state import RunState
from support.simulation import Run

LOSS = {"kind": "drop", "rate": 0.2}


def simulate(network, *faults, seed=0, prepare=None, on_loss="restart", follow=False, **settings):
    """`faults` are the tables of a plan. `prepare` gets the simulator before it runs."""
    settings = gossip_settings(network, OptimizerSettings(**settings), own_tol="tol" in settings)
    options = SwarmOptions(method="gossip", launches=True, on_loss=on_loss, follow=follow)
    options = fit_options(network, options, PlanFile("plan.toml", seed, faults))
    checker, commits = GossipChecker(settings), []

    def observe(news):
        checker(news)
        if isinstance(news, Committed):
            commits.append(news)

    simulator = Simulator(RunState.new("run", network, settings), options, observe)
    simulator.followers = {}  # which outlive their processes here, so that tests can ask them
    launch = simulator._launch

    def launch_and_keep(name):
        launch(name)
        for route, process in simulator.processes.items():
            if route != COORDINATOR:
                simulator.followers[process.endpoint.machine.name] = process.endpoint.machine

    simulator._launch = launch_and_keep
    if prepare:
        prepare(simulator)
    error = simulator.run()
    verdict = checker.judge(simulator.coordinator, simulator.schedule, error)
    return Run(simulator, checker, error, verdict, commits)


def standing(run):
    """How each follower stood after its last exchange."""
    return {name: each.gossiper.standing for name, each in run.simulator.followers.items()}


def excess(network, **settings):
    """By what share the objective of a network's weights exceeds the optimum."""
    result = optimize(network, rule="monotone", tol=1e-12, **settings)
    return result.history[0].objective / result.objective - 1


def scramble(gossiper, chance):
    """Put nonsense in everything that a follower remembers."""

    def number():
        if chance.random() < 0.05:
            return chance.choice([math.nan, math.inf, 0.0, 1e300])
        return 10 ** chance.uniform(-3, 2)

    def moment():
        return gossiper.counter + chance.choice([chance.randint(-30, 30), 10**6, -(10**6)])

    gossiper.word, gossiper.word_came = chance.choice([-1, 1]) * number(), moment()
    gossiper.neighbours.setdefault("phantom", Neighbour("nowhere"))
    for neighbour in gossiper.neighbours.values():
        currents = [chance.choice([-1, 1]) * number() for _ in range(gossiper.terms.slots)]
        neighbour.weight, neighbour.source = number(), (number(), currents)
        neighbour.called, neighbour.proved = moment(), moment()
        neighbour.counter, neighbour.latest = chance.getrandbits(52), (moment(), moment())
        neighbour.linked = chance.random() < 0.8


CALM = 3.0
"""By then every fault of a random schedule has stopped."""


def random_run(seed):
    """A small network under a handful of faults and scrambled followers. Each weight that a
    follower would hand to its robot is checked on the way."""
    chance = random.Random(seed)
    kind = chance.choice(["path", "ring", "grid", "geometric", "tree", "fan"])
    noise, inputs = chance.choice(["all", "all", "inputs"]), chance.randint(1, 2)
    network = generate(kind, chance.randint(3, 6), inputs=inputs, seed=seed, spread=5, noise=noise)
    bounds = chance.choice([{}, {"min_weight": 0.05, "max_weight": chance.uniform(0.5, 3)}])
    faults = [_random_fault(chance, network) for _ in range(chance.randint(1, 4))]
    # The run lasts until this fault is over, and a neighbour's silence has been noticed.
    faults.append({"kind": "duplicate", "rate": 0.01, "at_time": CALM + 1, "duration": 0.01})

    def prepare(simulator):
        def strike():
            for follower in simulator.followers.values():
                if follower.gossiper and chance.random() < 0.6:
                    scramble(follower.gossiper, chance)

        for _ in range(chance.choice([0, 1, 1, 2])):
            simulator.at(chance.uniform(0.2, CALM), strike)

    standing, low, high = (
        Gossiper._standing,
        bounds.get("min_weight", 1e-6),
        bounds.get("max_weight", 1e30),
    )

    def checked(self):
        state = standing(self)
        assert all(low <= weight <= high for weight in state.weights.values()), state
        return state

    with mock.patch.object(Gossiper, "_standing", checked):
        return simulate(
            network, *faults, seed=seed, prepare=prepare, follow=True, max_rounds=3_000, **bounds
        )


def outcome(seed):
    run = random_run(seed)
    return seed, run.verdict, run.result.converged, run.checker.problems


def _random_fault(chance, network):
    names, rate = network.followers, chance.uniform(0.05, 0.9)
    some = chance.sample(names, chance.randint(1, len(names) - 1))
    fault = chance.choice(
        [
            {"kind": "drop", "rate": rate},
            {"kind": "burst", "rate": rate, "length": chance.uniform(1, 20)},
            {"kind": "corrupt", "rate": rate},
            {"kind": "duplicate", "rate": rate},
            {"kind": "reorder", "rate": rate, "delay": chance.uniform(0, 1)},
            {"kind": "delay", "delay": chance.uniform(0, 0.8), "jitter": chance.uniform(0, 0.2)},
            {"kind": "partition", "groups": [some], "one_way": chance.random() < 0.5},
            {"kind": "kill", "agent": some},
            {"kind": "pause", "agent": some},
            {"kind": "crash"},
        ]
    )
    start = chance.uniform(0, CALM / 2)
    return fault | {"at_time": start, "duration": chance.uniform(0.05, CALM - start)}
