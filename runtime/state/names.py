"""Which names an agent can have."""

from ...core.errors import InputError
from ...protocol.messages import COORDINATOR


def check_names(*names: str) -> None:
    """One process takes any text as a name. In a swarm it must travel, and tell its bearer."""
    for name in names:
        if name in ("", COORDINATOR) or name.encode(errors="replace").decode() != name:
            raise InputError(
                f"{name!r} cannot be a name in a swarm, where names are valid Unicode, not empty "
                f"and not {COORDINATOR!r}. Rename it."
            )
