"""Gossiping swarms in the simulator, under their checker."""

from h2swarm import Committed, optimize
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol.messages import COORDINATOR
from h2swarm.runtime.faults.reading import PlanFile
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
