"""Goodput against load: the demo's rounds a second as its parts slow down, on the virtual clock.

Nothing is lost, so every resend is waste. The same swarm without resending shows how much.
"""

from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.core.network.generators import demo_network
from h2swarm.runtime.agent.resending import ResendTimer
from h2swarm.runtime.faults.reading import PlanFile
from h2swarm.runtime.options import Method, SwarmOptions
from h2swarm.runtime.plan.placement import fit_options
from h2swarm.runtime.simulation.simulator import Simulator
from h2swarm.runtime.state.run_state import RunState

from .measure import table

ROUNDS = 24
NETWORK = demo_network()
LOADS: dict[str, tuple[dict[str, Any], tuple[int, ...]]] = {
    "The coordinator": ({"kind": "slow", "agent": "coordinator"}, (5, 10, 20, 35)),
    "One agent": ({"kind": "slow", "agent": NETWORK.followers[2]}, (5, 20)),
    "All agents": ({"kind": "slow", "agent": list(NETWORK.followers)}, (5, 20)),
    "All links": ({"kind": "delay"}, (20, 100)),
}


def run(method: Method, fault: dict[str, Any]) -> RunState:
    options = SwarmOptions(method=method, launches=True, on_loss="restart")
    state = RunState.new("goodput", NETWORK, OptimizerSettings(rounds=ROUNDS))
    if error := Simulator(state, fit_options(NETWORK, options, PlanFile("load", 0, [fault]))).run():
        raise error
    return state


def rows(method: Method) -> Iterator[tuple[object, ...]]:
    for part, (fault, delays) in LOADS.items():
        for milliseconds in delays:
            load = fault | {"delay": milliseconds / 1000}
            real = run(method, load)
            with patch.object(ResendTimer, "postpone"):  # so that no resend ever falls due
                ideal = run(method, load)
            rates = f"{ROUNDS / real.time:.3g}", f"{ROUNDS / ideal.time:.3g}"
            ratio = f"{real.time / ideal.time:.2f}×"
            yield part, f"{milliseconds} ms", real.traffic.resent, *rates, ratio


def main() -> None:
    header = "Slow", "A message", "Resends", "Rounds a second", "Without resending", "Time"
    for method in ("tree", "sweep"):
        table(f"Goodput against load, by {method}", header, rows(method))


if __name__ == "__main__":
    main()
