"""What the simulator predicts, beside real processes whose packets nftables drops.

Each follower and the coordinator is a host of its own: a network namespace on a bridge, with no
route out. It needs root. Name cases to run only those: `python -m benchmarks.prediction sweep-10`.
"""

import asyncio
import json
import secrets
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path

from h2swarm import Committed, RunError, experiment, generate
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.runtime.gossip.world import gossip_settings
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.simulation.quality import Quality, Recorder
from h2swarm.runtime.transport.addresses import Address
from h2swarm.runtime.transport.coordinator_service import CoordinatorService
from h2swarm.runtime.transport.security import find_keys

from .measure import duration, table

ROOT = Path(__file__).resolve().parents[1]
NETWORK = generate("ring", 5, inputs=1, noise="all")
VICTIM = next(name for name in NETWORK.followers if name not in NETWORK.inputs)
WARM = 10
"""A death, and loss over TCP, come after this round, when every connection stands and gossip has
not yet converged."""
SEEDS = 100
SIDE_BY_SIDE = 14


@dataclass(frozen=True)
class Case:
    method: str
    loss: float | None
    """None for a silent death."""
    seconds: float
    swarms: int
    """Real ones. More than one only where they mostly wait, since they run side by side."""

    @property
    def words(self) -> tuple[str, str]:
        if self.loss is None:
            return "a silent death", "recovery"
        measure = "to within 1%" if self.method == "gossip" else "a round"
        return f"{self.loss:.0%} of packets lost", measure

    @property
    def pace(self) -> float:
        return 0.05 if self.loss is None else 0.0

    @property
    def strikes(self) -> bool:
        return self.loss is None or self.method != "gossip"

    def measure(self, rounds: int, time_to_1pct: float | None, recovery: float | None) -> float:
        if self.loss is None:
            return recovery or float("inf")
        if self.method == "gossip":
            return time_to_1pct or float("inf")
        return self.seconds / max(1, rounds)


CASES = {
    "sweep-0": Case("sweep", 0.0, 2, 1),
    "sweep-10": Case("sweep", 0.1, 30, 5),
    "sweep-30": Case("sweep", 0.3, 60, 56),
    "sweep-death": Case("sweep", None, 8, 3),
    "gossip-0": Case("gossip", 0.0, 3, 3),
    "gossip-10": Case("gossip", 0.1, 3, 3),
    "gossip-30": Case("gossip", 0.3, 4, 3),
    "gossip-death": Case("gossip", None, 9, 3),
}


def simulated(case: Case) -> list[float]:
    fault = {"kind": "loss", "rate": case.loss}
    if case.loss is None:
        fault = {"kind": "kill", "agent": VICTIM, "silent": True}
    rows = experiment(
        NETWORK,
        [fault | ({"at_round": WARM} if case.strikes else {})],
        method=case.method,
        rule="monotone",
        rounds=None if case.method == "gossip" else 10**6,
        pace=case.pace,
        on_loss="remove" if case.method == "gossip" else "reassign",
        duration=case.seconds,
        seeds=SEEDS if case.loss else 3,
    )
    return [case.measure(row.rounds - WARM, row.time_to_1pct, row.recovery_max) for row in rows]


def real(name: str) -> float:
    from support.lan import Lan

    case = CASES[name]
    with tempfile.TemporaryDirectory() as folder, closing(Lan(Path(folder))) as lan:
        (lan.directory / "secret").write_text(secrets.token_hex(32))
        (lan.directory / "secret").chmod(0o600)
        base, hosts = lan.host("base"), {n: lan.host(f"robot-{n}") for n in NETWORK.followers}

        def drop(protocol: str) -> None:
            share = round((case.loss or 0) * 100)
            for host in lan.hosts:
                host.filter(f"meta l4proto {protocol} numgen random mod 100 < {share} drop")

        if case.method == "gossip" and case.loss:
            drop("udp")  # the observer's link is the experimenter's own
        program = sys.executable, "-m", __spec__.name, "--base", name
        coordinator = base.start("env", f"PYTHONPATH={ROOT}", *program)
        command = ["gossip", "--obey", "--observer"]
        if case.method != "gossip":
            command = ["agent", "--connect"]
        for follower, host in hosts.items():
            options = f"tcp://{base.v4}:7400", "--name", follower, "--secret-file", "secret"
            host.start("h2swarm", *command, *options)
        if case.strikes:
            coordinator.says("warm")
            if case.loss is None:
                lan.partition(hosts[VICTIM])  # so that it says no goodbye, not even TCP's
                hosts[VICTIM].power_off()
            elif case.loss:
                drop("tcp")
            (lan.directory / "struck").touch()
        coordinator.process.wait(case.seconds + 120)
        return case.measure(**coordinator.ends().json())


async def be_the_base(case: Case) -> None:
    """The coordinator or observer of one real swarm. It prints what was measured."""
    settings = OptimizerSettings(rule="monotone", rounds=10**6)
    if case.method == "gossip":
        settings = gossip_settings(NETWORK, OptimizerSettings(), own_tol=False)
    options = SwarmOptions(method=case.method, follow=True, pace=case.pace)
    keys = find_keys(None, Path("secret"))
    service = CoordinatorService(
        NETWORK, settings, options, bind=Address("0.0.0.0", 7400), keys=keys
    )
    recorder, began = Recorder(NETWORK, settings), asyncio.Event()

    def observe(news: object) -> None:
        recorder.note(service.run_state)
        if isinstance(news, Committed) and news.round == WARM * case.strikes:
            print("warm", file=sys.stderr, flush=True)
            # Blocking holds the rounds back until the loss has begun.
            while case.strikes and case.loss is not None and not Path("struck").exists():
                time.sleep(0.005)
            began.set()

    service.observers.append(observe)
    async with service:
        await began.wait()
        await asyncio.sleep(0.1)  # for the rounds that the agents ran ahead while we blocked
        before = service.run_state.round
        with suppress(RunError):
            await asyncio.wait([service.ended], timeout=case.seconds)
        run = service.run_state
        took = [event.duration for event in run.events if event.kind == "recovered"]
        rounds, series = run.round - before, list(recorder.series())
    near = Quality.of(series, run.time).time_to_1pct
    print(json.dumps({"rounds": rounds, "time_to_1pct": near, "recovery": max(took, default=None)}))


def row(name: str) -> list[str]:
    case = CASES[name]
    with redirect_stdout(None), ThreadPoolExecutor(SIDE_BY_SIDE) as pool:  # hosts print their logs
        measured = list(pool.map(real, [name] * case.swarms))
    predicted = simulated(case)
    ratio = statistics.median(predicted) / statistics.median(measured)
    return [case.method, *case.words, spread(measured), spread(predicted), f"{ratio:.2f}×"]


def spread(times: list[float]) -> str:
    extremes = f" ({duration(min(times))} to {duration(max(times))})" * (len(times) > 1)
    return duration(statistics.median(times)) + extremes


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["--base"]:
        asyncio.run(be_the_base(CASES[arguments[1]]))
        return
    sys.path.append(str(ROOT / "tests"))
    import pytest

    from support.lan import require_namespaces

    try:
        require_namespaces()
    except pytest.skip.Exception as reason:
        print(f"\nThe simulator is not set beside real hosts: {reason}")
        return
    title = "The simulator beside a ring of five real hosts (median, least and most)"
    header = ["method", "fault", "time of", "real", "simulated", "ratio"]
    table(title, header, map(row, arguments or CASES))


if __name__ == "__main__":
    main(sys.argv[1:])
