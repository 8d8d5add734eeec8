"""H2-optimal edge weights for leader-follower consensus, computed by the swarm itself.

The names in `__all__` are the public interface; everything in the subpackages is internal.
Each loads on first use, so that an agent's process pays for none of them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from h2swarm.core.errors import H2SwarmError as H2SwarmError
    from h2swarm.core.errors import InputError as InputError
    from h2swarm.core.errors import RunError as RunError
    from h2swarm.core.network.model import Network as Network
    from h2swarm.core.result import Result as Result

_HOMES = {
    "H2SwarmError": "core.errors",
    "InputError": "core.errors",
    "Network": "core.network.model",
    "Result": "core.result",
    "RunError": "core.errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'h2swarm' has no attribute {name!r}")
    return getattr(import_module(f"h2swarm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
