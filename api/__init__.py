"""H2-optimal edge weights for leader-follower consensus, computed by the swarm itself.

The names in `__init__.pyi` are the public interface; everything in the subpackages is internal.
Each loads on first use, so that an agent's process pays for none of them.
"""

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    from .core.slips import guarded

    value = globals()[name] = guarded(_load(name))
    return value
