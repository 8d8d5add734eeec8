"""The options that `optimize` and the swarm's commands share."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from ...core.circuit.evaluator import METHODS
from ...core.circuit.rules import RULES, OptimizerSettings
from ...core.errors import InputError
from ...core.network.model import Network

T = TypeVar("T")

method_option = click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    show_default=True,
    help="tree: the paper's, for series-parallel networks. sweep: any network. auto: sweep.",
)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as one JSON object."
)


def _option(name: str, kind: Any, metavar: str | None, help: str) -> Callable[[Any], Any]:
    return click.option(
        f"--{name.replace('_', '-')}",
        type=kind,
        metavar=metavar,
        default=getattr(OptimizerSettings, name),
        show_default=True,
        help=help,
    )


_OPTIONS = [
    _option(
        "rule",
        click.Choice(RULES),
        None,
        "sqrt-decay is Eq. 8 of the paper; monotone never raises the objective.",
    ),
    _option("penalty", float, "H", "The objective is H2² + (H/2) ‖w‖²."),
    _option("min_weight", float, "W", "No weight falls below this."),
    _option("max_weight", float, "W", "No weight rises above this."),
    _option("period", float, "SECONDS", "Bound the weights for a loop that samples so far apart."),
    _option("tol", float, "FRACTION", "Stop once the objective is proven this near its optimum."),
    _option("max_rounds", int, "N", "Give up after N updates, with exit code 3."),
    _option("rounds", int, "N", "Make exactly N updates, converged or not."),
]


def for_gossip(network: Network | None, settings: OptimizerSettings) -> OptimizerSettings:
    """Gossip has defaults of its own, and refuses what was asked for but means nothing to it."""
    from ...runtime.gossip.world import gossip_settings  # which `optimize` has no need of

    context = click.get_current_context()

    def given(name: str) -> Any:
        typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        return context.params[name] if typed else None

    if given("rule") == "sqrt-decay":
        raise InputError(
            "Eq. 8 needs a count of rounds that all share, and gossip has none. It takes damped "
            "steps of the monotone rule: leave out --rule."
        )
    if given("on_loss") in ("wait", "reassign"):
        raise InputError(
            "In gossip nobody waits or stands in for a lost follower: its edges go with it. Use "
            "--on-loss remove, or leave it out."
        )
    return gossip_settings(network, settings, own_tol=given("tol") is not None)


def settings_options(command: Callable[..., T]) -> Callable[..., T]:
    """Add the options of an optimisation, and pass them on, checked, as `settings`."""

    @functools.wraps(command)
    def with_settings(**arguments: Any) -> T:
        settings = OptimizerSettings(
            **{field.name: arguments.pop(field.name) for field in fields(OptimizerSettings)}
        )
        return command(settings=settings, **arguments)

    return functools.reduce(lambda inner, add: add(inner), reversed(_OPTIONS), with_settings)
