"""Gossip in the simulator, with noise everywhere, 20% loss and followers out of step; and what one
real follower costs.

    python -m benchmarks.gossip [still|real|moving|large|lone ...] [SEEDS]
"""

import asyncio
import json
import logging
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial
from itertools import combinations
from statistics import fmean, median
from unittest import mock

import numpy as np
import psutil
from scipy.optimize import minimize_scalar

import h2swarm
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.protocol.datagrams import MAX_SLOTS, SEAL
from h2swarm.protocol.messages import COORDINATOR
from h2swarm.runtime.faults.endpoint import Frame
from h2swarm.runtime.faults.model import Fault, FaultPlan
from h2swarm.runtime.gossip import observer
from h2swarm.runtime.gossip.place import terms_of
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.simulation.simulator import Simulator
from h2swarm.runtime.state.run_state import RunState

from .measure import SHARED_NETWORKS, table

MOST_EXCHANGES = 3_000
LONG_SEEDS = int(os.environ.get("LONG_SEEDS", "20"))
"""Of 100 followers, so many seeds go on to 1e-6. The others stop at 0.5%, much sooner."""


def simulate(network, seed, on_round):
    """Gossip until `on_round(simulator, committed)` says that it has seen enough."""

    def observe(news):
        if isinstance(news, h2swarm.Committed) and on_round(simulator, news):
            simulator.coordinator.end(None)

    settings = OptimizerSettings(tol=0, max_rounds=MOST_EXCHANGES)
    loss = FaultPlan((Fault("drop", rate=0.2),), seed)
    options = SwarmOptions(method="gossip", launches=True, faults=loss)
    simulator = Simulator(RunState.new("bench", network, settings), options, observe)
    if error := simulator.run():
        raise error
    return simulator.run_state


def optimum(network):
    return h2swarm.optimize(network, rule="monotone", tol=1e-9).objective


def excesses(network, seed, goal):
    """By what share each round's objective is above the optimum, until that is under `goal`."""
    best = optimum(network)
    run = simulate(network, seed, lambda _, last: last.objective <= best * (1 + goal))
    return np.array([past.objective / best - 1 for past in run.history])


def stays_within(excess, share):
    """The exchange from which a run stays within that share."""
    return np.inf if excess[-1] > share else 1 + max(np.flatnonzero(excess > share), default=-1)


def spread(numbers):
    return f"{median(numbers):.0f} ({max(numbers):.0f})"


def over_seeds(work, seeds):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, range(seeds)))


# Networks that stand still


def one_still(kind, size, seed):
    goal = 1e-6 if size < 100 or seed < LONG_SEEDS else 5e-3
    return excesses(h2swarm.generate(kind, size, noise="all", seed=seed), seed, goal)


def still(seeds):
    def rows():
        for size in (20, 100):
            for kind in ("path", "ring", "grid", "geometric"):
                runs = over_seeds(partial(one_still, kind, size), seeds)
                whole = runs if size < 100 else runs[:LONG_SEEDS]
                reached = [
                    spread([stays_within(run, 1e-2) for run in runs]),
                    spread([stays_within(run, 1e-6) for run in whole]),
                ]
                worst = max((1 + run.max()) / (1 + run[0]) for run in runs)
                yield kind, size, *reached, f"{worst:.2f}"

    header = "Network", "Followers", "To 1%", "To 1e-6", "Worst over start"
    table(f"Still, 2 inputs: exchanges, median (most) of {seeds} seeds", header, rows())


def real_networks():
    for case in json.loads((SHARED_NETWORKS / "expected.json").read_text()):
        if 1 < case.get("followers", 0) <= MAX_SLOTS:
            words = [word for word in case["options"] if word != "--drop-unreachable"]
            given = dict(zip(words[::2], words[1::2], strict=True))
            options = {
                k: given[f"--{k}"].split(",") for k in ("inputs", "leaders") if f"--{k}" in given
            }
            if "--radius" in given:
                options["radius"] = float(given["--radius"])
            path = SHARED_NETWORKS / case["file"]
            yield path.name, h2swarm.read(path, noise="all", drop_unreachable=True, **options)


def real(seeds):
    def rows():
        for name, network in real_networks():
            runs = over_seeds(partial(excesses, network, goal=1e-4), seeds)
            reached = (spread([stays_within(run, s) for run in runs]) for s in (1e-2, 1e-4))
            yield name, len(network.followers), len(network.weights), *reached

    if not SHARED_NETWORKS.is_dir():
        print(f"\nNo real networks: {SHARED_NETWORKS} is missing.")
        return
    header = "Network", "Followers", "Edges", "To 1%", "To 1e-4"
    table(f"Real networks: exchanges, median (most) of {seeds} seeds", header, rows())


# Followers that move


class Motion:
    """Fifty followers fly straight across the unit square, and bounce off its sides."""

    FOLLOWERS, INPUTS, RADIUS, STEP = 50, 3, 0.27, 0.0026
    WARM_UP, EXCHANGES, LOOK_EVERY = 100, 300, 10

    def __init__(self, seed):
        chance = np.random.default_rng(seed)
        self.names = [f"{number:02}" for number in range(self.FOLLOWERS)]
        self.inputs = self.names[: self.INPUTS]
        self.steps = self.STEP * np.exp(2j * np.pi * chance.random(self.FOLLOWERS))
        self.changes, self.looks, self.network = [], [], None
        while self.network is None or len(self.network.followers) < self.FOLLOWERS:
            self.starts = chance.random(self.FOLLOWERS) + 1j * chance.random(self.FOLLOWERS)
            self.edges = self.edges_at(0)
            self.network = self.network_of(dict.fromkeys(self.edges, 1.0))

    def edges_at(self, exchange):
        unfolded = (self.starts + exchange * self.steps).view(float)
        points = (1 - abs(unfolded % 2 - 1)).view(complex)
        near = abs(points[:, None] - points) <= self.RADIUS
        pairs = combinations(range(self.FOLLOWERS), 2)
        return [(self.names[a], self.names[b]) for a, b in pairs if near[a, b]]

    def network_of(self, weights):
        edges = [(*pair, weight) for pair, weight in weights.items()]
        return h2swarm.Network(
            edges, inputs=self.inputs, nodes=self.names, noise="all", drop_unreachable=True
        )

    def __call__(self, simulator, last):
        if last.round >= self.WARM_UP and last.round % self.LOOK_EVERY == 0:
            self.look(simulator.coordinator.readings)
        before, self.edges = self.edges, self.edges_at(last.round + 1)
        self.changes.append(len({*before} ^ {*self.edges}))
        edges = tuple((*pair, 1.0) for pair in self.edges)
        simulator.coordinator.adopt(replace(simulator.run_state.topology, edges=edges), "motion")
        return last.round >= self.EXCHANGES

    def look(self, readings):
        """Gossip gets only the edges that it has found. The others get all, at once."""
        told = {n: dict(zip(r.neighbours, r.weights, strict=True)) for n, r in readings.items()}
        used = self.network_of({(a, b): told[a][b] for a, b in self.edges if b in told[a]})
        whole = self.network_of({e: 1.0 for e in self.edges if {*e} <= used.index.keys()})
        evaluate, degrees = h2swarm.Evaluator(whole), np.bincount(whole.ends.ravel())

        def objective(weights):
            return evaluate(weights)[0] + weights @ weights / 2

        equal = minimize_scalar(lambda w: objective(w * whole.weights), bounds=(0.01, 10)).fun
        metropolis = objective(1 / (1 + degrees[whole.ends].max(axis=1)))
        gossip = h2swarm.h2_norm(used) ** 2 + used.weights @ used.weights / 2
        best = h2swarm.optimize(whole, rule="monotone", tol=1e-5).objective
        self.looks.append(np.array([gossip, equal, metropolis]) / best - 1)


def one_moving(seed):
    motion = Motion(seed)
    simulate(motion.network, seed, motion)
    return fmean(motion.changes), np.mean(motion.looks, axis=0)


def moving(seeds):
    changes, above = zip(*over_seeds(one_moving, seeds), strict=True)
    names = "Gossip", "The best equal weights", "Metropolis weights"
    columns = zip(names, np.transpose(above), strict=True)
    table(
        f"50 moving followers, {fmean(changes):.1f} edges changing per exchange, {seeds} seeds",
        ["Weights", "Above each moment's optimum", "In the worst seed"],
        ((name, f"{column.mean():.2%}", f"{column.max():.1%}") for name, column in columns),
    )


# A thousand followers


def one_large(size, seed):
    """With all 128 slots at either size, as lone followers have."""
    network = h2swarm.generate("grid", size, inputs=round(size / 20), noise="all", seed=seed)
    best, times, costs = optimum(network), [], []

    def on_round(simulator, last):
        times.append(time.process_time())
        if last.round < 20 or last.objective > 1.02 * best:
            return False
        ends = (p.endpoint for route, p in simulator.processes.items() if route != COORDINATOR)
        end = next(end for end in ends if len(end.machine.gossiper.standing.weights) == 4)
        frames = [out for out in end.advance(end.machine.gossiper.deadline) if type(out) is Frame]
        sent = sum(len(frame.data) + SEAL for frame in frames if frame.to != COORDINATOR)
        costs.extend([len(pickle.dumps(end.machine.gossiper)), sent])
        return True

    def all_slots(settings, _, pace):
        return terms_of(settings, MAX_SLOTS, pace)

    with mock.patch.object(observer, "terms_of", all_slots):
        run = simulate(network, seed, on_round)
    excess = np.array([past.objective / best - 1 for past in run.history])
    return stays_within(excess, 0.02), median(np.diff(times)) / size, *costs


def large(seeds):
    def rows():
        for size in (50, 1_000):
            runs = over_seeds(partial(one_large, size), seeds)
            reached, seconds, state, sent = zip(*runs, strict=True)
            costs = (
                f"{median(seconds) * 1e6:.0f} µs",
                f"{median(state):.0f} B",
                f"{median(sent):.0f} B",
            )
            yield size, spread(reached), *costs

    header = "Followers", "To 2%", "Time a follower and exchange", "Its state", "It sends"
    table(
        f"Grids with 5% inputs, 128 slots, {seeds} seeds; state and bytes at degree 4",
        header,
        rows(),
    )


# One real follower


async def measure_lone(seconds=10):
    secret, local = "for this benchmark", "udp://127.0.0.1:0"
    async with AsyncExitStack() as stack:
        others = [
            await stack.enter_async_context(
                h2swarm.GossipFollower(f"n{i}", local, leader_weight=i % 2, secret=secret)
            )
            for i in range(8)
        ]
        listed = [f"--neighbour={other.address}" for other in others]
        command = [sys.executable, "-m", "h2swarm", "gossip", "--name=a", f"--bind={local}"]
        lone = psutil.Popen(
            [*command, *listed],
            env=os.environ | {"H2SWARM_SECRET": secret},
            stderr=subprocess.DEVNULL,
        )
        stack.callback(lone.wait)
        stack.callback(lone.terminate)
        for other in others:
            await anext(links async for links in other if links.weights and not links.parked)
        lone.cpu_percent()
        await asyncio.sleep(seconds)
        return f"{lone.cpu_percent():.1f}%", f"{lone.memory_info().rss / 1e6:.1f} MB"


def lone(_seeds):
    title = "`h2swarm gossip` with 8 neighbours, sealed, owning every edge"
    table(title, ["Of a core", "Resident"], [asyncio.run(measure_lone())])


PARTS = {part.__name__: part for part in (still, real, moving, large, lone)}
logging.disable(logging.WARNING)  # of followers that motion has cut off

if __name__ == "__main__":
    seeds = next((int(word) for word in sys.argv[1:] if word.isdigit()), 20)
    for name in [word for word in sys.argv[1:] if not word.isdigit()] or PARTS:
        PARTS[name](seeds)
