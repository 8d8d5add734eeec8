"""A design or a ranking as one JSON object: what `--json` prints and `h2swarm plot` reads."""

import math
from os import PathLike
from typing import Any

from ..errors import InputError
from ..network.formats.document import from_document, to_document
from ..network.model import Network
from ..result_file import read_saved
from .results import ACTIONS, Design, Ranking

VERSION = 1


def design_to_json(design: Design) -> dict[str, Any]:
    before = design.h2_squared_before
    names = "action", "chosen", "h2_squared", "lower_bound", "best", "candidates"
    return {
        "format": "h2swarm-design",
        "version": VERSION,
        **{name: getattr(design, name) for name in (*names, "steps", "lower_bounds")},
        "h2_squared_before": before if before < math.inf else None,
        "network": to_document(design.network),
    }


def ranking_to_json(ranking: Ranking) -> dict[str, Any]:
    names = "h2_squared", "edges", "leader_links", "followers"
    return {
        "format": "h2swarm-ranking",
        "version": VERSION,
        **{name: getattr(ranking, name) for name in names},
        "network": to_document(ranking.network),
    }


def read_design(path: str | PathLike[str]) -> Design:
    how = "h2swarm design ACTION FILE --count K --json > design.json"
    return read_saved(path, "design", VERSION, _design, how)


def read_ranking(path: str | PathLike[str]) -> Ranking:
    return read_saved(path, "ranking", VERSION, _ranking, "h2swarm rank FILE --json > ranking.json")


def _design(document: dict[str, Any]) -> Design:
    network, action = from_document(document["network"]), document["action"]
    if action not in ACTIONS:
        raise InputError(f"its action {action!r} is unknown")
    chosen: list[Any] = (
        [_follower(name, network) for name in document["chosen"]]
        if action == "add-inputs"
        else [(_follower(a, network), _follower(b, network)) for a, b in document["chosen"]]
    )
    steps, bounds = list(map(_number, document["steps"])), document["lower_bounds"]
    if not len(chosen) == len(steps) == len(bounds or steps) > 0:
        raise InputError("it needs a step and a lower bound for each choice")
    return Design(
        action=action,
        chosen=chosen,
        steps=steps,
        h2_squared_before=float(document["h2_squared_before"] or math.inf),
        lower_bounds=list(map(_number, bounds)) if bounds else None,
        best=bool(document["best"]),
        candidates=int(document["candidates"]),
        network=network,
    )


def _ranking(document: dict[str, Any]) -> Ranking:
    network, followers = from_document(document["network"]), document["followers"]
    return Ranking(
        h2_squared=_number(document["h2_squared"]),
        edges=[
            (_follower(a, network), _follower(b, network), _rise(rise))
            for a, b, rise in document["edges"]
        ],
        leader_links=[
            (_follower(a, network), leader if leader in network.leaders else None, _rise(rise))
            for a, leader, rise in document["leader_links"]
        ],
        followers=followers and [(_follower(a, network), _rise(rise)) for a, rise in followers],
        network=network,
    )


def _follower(name: str, network: Network) -> str:
    if name not in network.index:
        raise InputError(f"{name!r} is no follower of its network")
    return name


def _rise(value: Any) -> float | None:
    return None if value is None else _number(value)


def _number(value: Any) -> float:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{value!r} stands where a finite number should")
    return float(value)
