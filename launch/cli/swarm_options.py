"""The options of the commands that run a swarm."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from ...runtime.options import Method, OnLoss, Placement, SwarmOptions
from ...runtime.plan.placement import MAX_PROCESSES
from .settings import for_gossip

T = TypeVar("T")
Decorator = Callable[[Callable[..., T]], Callable[..., T]]

_FIELDS = ("method", "placement", "agents", "on_loss", "heartbeat_timeout", "stall_timeout")

swarm_method_option = click.option(
    "--method",
    type=click.Choice(get_args(Method)),
    default=SwarmOptions.method,
    show_default=True,
    help="tree: the paper's, for series-parallel networks. sweep: any network. blocks: the "
    "sweep on packed agents, with numpy. auto: the first of these that applies. "
    "gossip: neighbours only, with no coordinator.",
)


def layout_options(*, launches: bool) -> Decorator[Any]:
    """Add the options that lay a swarm out, and pass them on, checked, as `options`."""
    choices = [choice for choice in get_args(OnLoss) if launches or choice != "restart"]
    packing = f" Above {MAX_PROCESSES} processes, one to a core is the default." * launches
    added = [
        swarm_method_option,
        click.option(
            "--placement",
            type=click.Choice(get_args(Placement)),
            default=SwarmOptions.placement,
            show_default=True,
            help="An agent for each follower, or for each node of each decomposition tree.",
        ),
        click.option("--agents", type=int, metavar="K", help=f"Pack all on K agents.{packing}"),
        click.option(
            "--on-loss",
            type=click.Choice(choices),
            default=choices[0],
            show_default=True,
            help="For a dead or silent agent. reassign: others take over its share. "
            "remove: its follower leaves the network.",
        ),
        _seconds("heartbeat_timeout", "An agent that is silent so long is lost."),
        _seconds(
            "stall_timeout", "Fail, with exit code 1, after so long without a round. inf: never."
        ),
    ]
    if not launches:
        help = "Start without the agents that have not joined so long after the first."
        added.append(_seconds("join_timeout", help))

    def decorate(command: Callable[..., T]) -> Callable[..., T]:
        @functools.wraps(command)
        def with_options(**arguments: Any) -> T:
            given = {name: arguments.pop(name) for name in _FIELDS}
            given["join_timeout"] = arguments.pop("join_timeout", None)
            if given["method"] == "gossip":
                arguments["settings"] = for_gossip(arguments.get("network"), arguments["settings"])
            return command(options=SwarmOptions(launches=launches, **given), **arguments)

        return stacked(*added)(with_options)

    return decorate


def stacked(*decorators: Decorator[Any]) -> Decorator[Any]:
    """Several decorators as one, in the order in which `--help` should list them."""
    return lambda command: functools.reduce(lambda f, add: add(f), reversed(decorators), command)


def _seconds(name: str, help: str) -> Decorator[Any]:
    return click.option(
        f"--{name.replace('_', '-')}",
        type=float,
        metavar="SECONDS",
        default=getattr(SwarmOptions, name),
        show_default=True,
        help=help,
    )


PATH = click.Path(readable=False, path_type=Path)

service_options = stacked(
    click.option("--faults", type=PATH, metavar="PLAN", help="Inject the faults of a TOML plan."),
    click.option(
        "--state", type=PATH, metavar="DIR", help="Keep a journal there, and resume from it."
    ),
    click.option("--follow", is_flag=True, help="Stay up after converging, for `h2swarm change`."),
    click.option(
        "--pace", type=float, metavar="SECONDS", help="Let at least this pass between two rounds."
    ),
    click.option("--dashboard", metavar="HOST:PORT", help="Serve the live page there."),
    click.option(
        "--dashboard-name",
        "dashboard_names",
        metavar="NAME",
        multiple=True,
        help="Another host name by which the page and /metrics may be asked for. Repeatable.",
    ),
    click.option(
        "--controls/--no-controls",
        default=None,
        help="Let the page kill agents and cut links. On for the demo only, by default.",
    ),
    click.option(
        "--hints/--no-hints",
        default=True,
        help="Say how other hosts reach this one. Off where Compose sees to that.",
    ),
)

backend_options = stacked(
    click.option(
        "--backend",
        type=click.Choice(["processes", "virtual", "ray"]),
        default="processes",
        show_default=True,
        help="processes: on this machine. virtual: simulated, on a virtual clock. "
        "ray: on a Ray cluster.",
    ),
    click.option(
        "--ray-address", metavar="HOST:PORT", help="The cluster's head, if not Ray's `auto`."
    ),
    click.option(
        "--bind",
        metavar="tcp://HOST:PORT",
        help="The coordinator's address, if not a free port on loopback.",
    ),
)
