"""H2-optimal edge weights for leader-follower consensus, computed by the swarm itself.

The names in `__init__.pyi` are the public interface; everything in the subpackages is internal.
Each loads on first use, so that an agent's process pays for none of them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
