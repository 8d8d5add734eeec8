"""H2-optimal edge weights for leader-follower consensus, computed by the swarm itself.

The names in `__all__` are the public interface; everything in the subpackages is internal.
Each loads on first use, so that an agent's process pays for none of them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from h2swarm.core.circuit.evaluator import Evaluator as Evaluator
    from h2swarm.core.circuit.evaluator import h2_norm as h2_norm
    from h2swarm.core.circuit.evaluator import resistance as resistance
    from h2swarm.core.circuit.optimize import optimize as optimize
    from h2swarm.core.circuit.tree.decomposition import Tree as Tree
    from h2swarm.core.circuit.tree.decomposition import decompose as decompose
    from h2swarm.core.circuit.tree.method import Flow as Flow
    from h2swarm.core.circuit.tree.method import flow as flow
    from h2swarm.core.circuit.tree.two_terminal import TwoTerminal as TwoTerminal
    from h2swarm.core.circuit.tree.two_terminal import parallel as parallel
    from h2swarm.core.circuit.tree.two_terminal import series as series
    from h2swarm.core.dynamics import Simulation as Simulation
    from h2swarm.core.dynamics import simulate as simulate
    from h2swarm.core.errors import H2SwarmError as H2SwarmError
    from h2swarm.core.errors import InputError as InputError
    from h2swarm.core.errors import RunError as RunError
    from h2swarm.core.network.formats.reading import read as read
    from h2swarm.core.network.formats.writing import write as write
    from h2swarm.core.network.generators import generate as generate
    from h2swarm.core.network.model import Network as Network
    from h2swarm.core.result import Result as Result
    from h2swarm.launch.embedding.client import Client as Client
    from h2swarm.launch.embedding.client import watch as watch
    from h2swarm.launch.embedding.controls import Status as Status
    from h2swarm.launch.embedding.follower import Follower as Follower
    from h2swarm.launch.embedding.follower import Links as Links
    from h2swarm.launch.embedding.swarm import Swarm as Swarm
    from h2swarm.launch.figures.plot import plot as plot
    from h2swarm.runtime.state.run_state import Committed as Committed

_HOMES = {
    "Evaluator": "core.circuit.evaluator",
    "h2_norm": "core.circuit.evaluator",
    "resistance": "core.circuit.evaluator",
    "optimize": "core.circuit.optimize",
    "Tree": "core.circuit.tree.decomposition",
    "decompose": "core.circuit.tree.decomposition",
    "Flow": "core.circuit.tree.method",
    "flow": "core.circuit.tree.method",
    "TwoTerminal": "core.circuit.tree.two_terminal",
    "parallel": "core.circuit.tree.two_terminal",
    "series": "core.circuit.tree.two_terminal",
    "Simulation": "core.dynamics",
    "simulate": "core.dynamics",
    "H2SwarmError": "core.errors",
    "InputError": "core.errors",
    "RunError": "core.errors",
    "read": "core.network.formats.reading",
    "write": "core.network.formats.writing",
    "generate": "core.network.generators",
    "Network": "core.network.model",
    "Result": "core.result",
    "Client": "launch.embedding.client",
    "watch": "launch.embedding.client",
    "Status": "launch.embedding.controls",
    "plot": "launch.figures.plot",
    "Follower": "launch.embedding.follower",
    "Links": "launch.embedding.follower",
    "Swarm": "launch.embedding.swarm",
    "Committed": "runtime.state.run_state",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'h2swarm' has no attribute {name!r}")
    return getattr(import_module(f"h2swarm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
