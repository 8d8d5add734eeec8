"""The ROS node's parameters, and the follower that they describe. Nothing here needs rclpy."""

from collections.abc import Mapping
from typing import Any

from ...core.errors import InputError, listing
from .follower import Follower
from .gossip_follower import GossipFollower

# The secret itself is no parameter, since anyone on the ROS graph can read those.
_COMMON = {"name": str, "rate": float, "secret_file": str, "insecure": bool}
_COORDINATED = {"connect": str, "advertise": str, "port": int, "retry_for": float}
_GOSSIP = {
    "bind": str,
    "neighbours": list,
    "interface": str,
    "allowed": list,
    "radius": float,
    "leader_weight": float,
    "noisy": bool,
    "penalty": float,
    "min_weight": float,
    "max_weight": float,
    "period": float,
    "slots": int,
    "slot": int,
    "pace": float,
    "observer": str,
}
PARAMETERS: Mapping[str, type] = _COMMON | _COORDINATED | _GOSSIP
LIVE = ("allowed", "radius", "leader_weight")
"""These can be set while a gossiping node runs."""

_KINDS = {
    str: "a string",
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    list: "a list of strings",
}


def checked(name: str, value: Any) -> Any:
    """The value as the follower takes it. ROS reads `3` as a whole number wherever it stands."""
    kind = PARAMETERS[name]
    if value is None or type(value) is kind:
        return value
    if type(value) is int and (kind is float or name == "name"):
        return kind(value)
    raise InputError(f"The parameter {name!r} must be {_KINDS[kind]}, not {value!r}.")


def make_follower(name: str, given: Mapping[str, Any]) -> Follower | GossipFollower:
    """One that joins the coordinator at `connect` if that is given, and gossips otherwise."""
    arguments = {key: value for key, value in given.items() if key not in ("name", "rate")}
    if "connect" in given:
        if unfit := [key for key in given if key in _GOSSIP]:
            raise InputError(
                "With 'connect', the coordinator has the network and the settings. "
                f"Leave out {listing(unfit)}, or 'connect'."
            )
        return Follower(name, arguments.pop("connect"), **arguments)
    if unfit := [key for key in given if key in _COORDINATED]:
        raise InputError(f"Give the parameter 'connect' too, or leave out {listing(unfit)}.")
    if "bind" in given:
        arguments["address"] = arguments.pop("bind")
    return GossipFollower(name, **arguments)
