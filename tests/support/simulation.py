"""Simulated runs under the checker, and random fault schedules for them."""

import random
import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations
from pathlib import Path

from h2swarm import Committed, generate
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.core.errors import InputError
from h2swarm.runtime.faults.reading import KEYS, PlanFile
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.plan.methods import make_plan
from h2swarm.runtime.plan.placement import fit_options, step_roles
from h2swarm.runtime.simulation.checker import Checker
from h2swarm.runtime.simulation.simulator import Simulator
from h2swarm.runtime.state.run_state import RunState

KINDS_2 = ["loss", "bandwidth", "motion", "trace"]
KINDS_1 = [kind for kind in KEYS if kind not in KINDS_2]


@dataclass
class Run:
    simulator: Simulator
    checker: Checker
    error: Exception | None
    verdict: str
    commits: list

    @property
    def result(self):
        return self.simulator.run_state.result()

    def events(self, kind):
        return [event for event in self.simulator.run_state.events if event.kind == kind]


def simulate(network, *faults, settings=None, seed=0, journal=None, prepare=None, **options):
    """`faults` are the tables of a plan. `prepare` gets the simulator before it runs."""
    settings = settings or OptimizerSettings()
    options = SwarmOptions(**{"launches": True, "on_loss": "restart"} | options)
    options = fit_options(network, options, PlanFile("plan.toml", seed, faults))
    checker = Checker(network, settings, options.agents)
    run_state = RunState.new("run", network, settings)
    commits = []

    def observe(news):
        checker(news)
        if isinstance(news, Committed):
            commits.append(news)

    simulator = Simulator(
        journal.resume(run_state) if journal else run_state, options, observe, journal
    )
    if prepare:
        prepare(simulator)
    error = simulator.run()
    return Run(
        simulator,
        checker,
        error,
        checker.judge(simulator.coordinator, simulator.schedule, error),
        commits,
    )


def random_run(seed, journal=None, blocks=False):
    """A small network, a layout and a handful of faults of any kind. Most of them stop."""
    chance = random.Random(seed)
    method = chance.choice(["tree", "sweep"])
    kinds = ["series-parallel", "path", "fan"] + ["ring", "geometric", "tree"] * (method == "sweep")
    network = generate(chance.choice(kinds), chance.randint(4, 7), inputs=2, seed=seed)
    layout = chance.choice([{}, {}, {}, {"agents": chance.randint(1, 3)}])
    if method == "tree" and len(network.weights) < 5 and chance.random() < 0.3:
        layout = {"placement": "tree-node"}
    if blocks:
        method, layout = "blocks", {"agents": chance.randint(2, 4)}
        network = generate(chance.choice([*kinds, "grid"]), chance.choice([9, 36]), seed=seed)
    options = SwarmOptions(
        method=method,
        launches=True,
        on_loss=chance.choice(["restart", "reassign", "wait"] + ["remove"] * (not layout)),
        heartbeat_timeout=chance.choice([0.3, 1.0]),
        stall_timeout=30,
        pace=chance.choice([0, 0, 0, 0.01]),
        follow=chance.random() < 0.2,
        **layout,
    )
    plan = make_plan(network, method, options.agents)
    roles = list(dict.fromkeys(step_roles(plan, network, options)))
    faults = []
    for _ in range(chance.randint(1, 6)):
        fault = _random_fault(chance, network, roles)
        try:
            fit_options(network, options, PlanFile("plan.toml", seed, (*faults, fault)))
        except InputError:  # a change that does not fit, such as adding one follower twice
            continue
        faults.append(fault)
    if seed >= 100 and seed % 3 == 1:  # drawn apart, so that the other seeds keep their schedules
        faults += _faults_of_version_2(random.Random(f"{seed}/2"), network, options, roles)
    if seed >= 100 and seed % 2:
        faults += _lasting_trouble(random.Random(f"{seed}/lasting"), roles)
    settings = OptimizerSettings(
        rule=chance.choice(["sqrt-decay", "monotone"]), rounds=chance.randint(6, 12)
    )
    arguments = vars(options).copy()
    del arguments["faults"]
    return simulate(network, *faults, settings=settings, seed=seed, journal=journal, **arguments)


def _lasting_trouble(chance, roles):
    """Blocked pairs, a slow process or a lossy radio for ever, or an agent that flaps."""
    start, pairs = {"at_round": chance.randint(0, 4)}, list(combinations(roles, 2))
    match chance.choice(["blocked", "slow", "lossy", "flapping"]):
        case "blocked":
            return [
                {"kind": "partition", "groups": [[a], [b]], "one_way": chance.random() < 0.3}
                | start
                for a, b in chance.sample(pairs, min(len(pairs), chance.randint(1, 8)))
            ]
        case "slow":
            agent, delay = chance.choice([*roles, "coordinator"]), chance.uniform(0, 0.003)
            return [{"kind": "slow", "agent": agent, "delay": delay} | start]
        case "lossy":
            return [{"kind": "drop", "rate": chance.uniform(0.02, 0.25)} | start]
    agent, every = chance.choice(roles), chance.choice([0.01, 0.1, 0.5])
    kill = {"kind": "kill", "agent": agent, "duration": every / 2}
    return [kill | {"at_time": every * n} for n in range(chance.randint(2, 6))]


def _random_fault(chance, network, roles):
    kind = chance.choice([*KINDS_1, "kill", "pause", "drop", "partition", "crash"])
    everyone = chance.sample([*roles, "coordinator"], len(roles) + 1)
    cut = chance.randint(1, len(roles))
    edge, pair = chance.choice(network.edges)[:2], chance.sample(network.followers, 2)
    follower = {"add-follower": "newcomer", "remove-leader-link": chance.choice(network.inputs)}
    values = {
        "rate": chance.uniform(0.02, 0.4),
        "delay": chance.uniform(0, 0.01 if kind == "slow" else 0.1),
        "jitter": chance.uniform(0, 0.05),
        "length": chance.uniform(1, 8),
        "from": everyone[:cut],
        "to": everyone[cut:],
        "groups": chance.choice([[everyone[:cut]], [everyone[:1], everyone[1:3]]]),
        "one_way": chance.random() < 0.5,
        "agent": chance.sample(roles, chance.randint(1, min(3, len(roles)))),
        "edge": list(edge if kind == "remove-edge" else pair),
        "follower": follower.get(kind, pair[0]),
        "neighbours": pair,
        "leader": "beacon",
        "weight": chance.uniform(0.1, 3),
    }
    required, optional = KEYS[kind]
    keys = [*required, *(key for key in optional if key in values and chance.random() < 0.5)]
    fault = {"kind": kind} | {key: values[key] for key in keys}
    start = [{}, {"at_round": chance.randint(0, 6)}, {"at_time": chance.expovariate(1 / 0.02)}]
    fault |= chance.choices(start, weights=[1, 3, 2])[0]
    if "-" not in kind or chance.random() < 0.5:  # only a change of the network may be for ever
        fault["duration"] = chance.choice([0.01, 0.2, 1.5]) * chance.uniform(0.5, 1.5)
    return fault


def _faults_of_version_2(chance, network, options, roles):
    def spell():
        return {"at_time": chance.expovariate(1 / 0.02), "duration": chance.uniform(0.05, 1.5)}

    def again():
        return {"duration": 0.1, "every": chance.uniform(0.15, 0.6), "until": 1.5}

    per_follower = options.per_follower
    motion = {"radius": chance.uniform(0.5, 1), "speed": chance.uniform(0, 2), "area": [1, 1]}
    faults = [
        {"kind": "loss", "rate": chance.uniform(0.02, 0.4)} | spell(),
        {"kind": "bandwidth", "bytes_per_second": 10 ** chance.uniform(3.5, 5)} | spell(),
        {"kind": "kill", "agent": chance.choice(roles), "silent": True} | spell(),
        {"kind": "motion", "loss": chance.uniform(0, 0.3) * per_follower} | motion | spell(),
        {"kind": "loss", "rate": chance.uniform(0.1, 1)} | again(),
        {"kind": "pause", "agent": chance.choice(roles)} | again(),
        {"kind": "crash"} | again(),
    ]
    if per_follower:
        replay = {"file": _trace(network.followers), "step": 0.1, "offset": chance.uniform(0, 1)}
        faults.append({"kind": "trace"} | replay | spell())
    return chance.sample(faults, chance.randint(1, 3))


@cache
def _folder():
    return tempfile.TemporaryDirectory()


@cache
def _trace(names):
    chance, path = random.Random(0), Path(_folder().name, f"{abs(hash(names))}.csv")
    rows = [
        f"{time / 4},{a},{b},{chance.choice([0, 0.5, 0.9, 1])}\n"
        for time in range(8)
        for a, b in permutations(names, 2)
    ]
    path.write_text("time,from,to,pdr\n" + "".join(rows))
    return str(path)
