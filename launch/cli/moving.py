"""`demo --moving`: the demo's followers on random waypoints, linked to whoever is in range."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from ...core.network.generators import demo_network
from ...core.network.model import Network
from ...runtime.faults.reading import PlanFile, read_plan

T = TypeVar("T")

RADIUS, SPEED = 1.8, 0.12
_FIRST_WEIGHT = 0.2
_WALK = 20.0
"""Seconds of motion, for a run that nothing keeps up."""


def moving_option(command: Callable[..., T]) -> Callable[..., T]:
    """Add --moving, which makes gossip the default method."""

    @functools.wraps(command)
    def with_method(**arguments: Any) -> T:
        source = click.get_current_context().get_parameter_source("method")
        if arguments["moving"] and source is ParameterSource.DEFAULT:
            arguments["method"] = "gossip"
        return command(**arguments)

    help = f"Let the followers roam, and gossip: for {_WALK:g} s, unless --dashboard or --follow."
    return click.option("--moving", is_flag=True, help=help)(with_method)


def moving_network() -> Network:
    """Its leaders have no place, so the inputs hear them wherever they go. All are noisy."""
    still = demo_network()
    # Wider than high, like the page.
    places = {
        n: (1.2 * still.positions[n][0], 0.8 * still.positions[n][1]) for n in still.followers
    }
    near = [(a, b) for a, b in combinations(places, 2) if math.dist(places[a], places[b]) <= RADIUS]
    edges = [(a, b, _FIRST_WEIGHT) for a, b in near]
    return Network(edges, inputs=still.inputs, noise="all", positions=places)


def moving_plan(faults: Path | None, *, endless: bool) -> PlanFile:
    """The user's fault plan, if there is one, and the motion."""
    plan = PlanFile("--moving", 0, ()) if faults is None else read_plan(faults)
    motion = {"kind": "motion", "radius": RADIUS, "speed": SPEED}
    return replace(plan, tables=(*plan.tables, motion if endless else motion | {"duration": _WALK}))
