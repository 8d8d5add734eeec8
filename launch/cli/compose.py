"""`h2swarm compose`."""

import logging
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from ...core.circuit.rules import OptimizerSettings
from ...core.network.formats.atomic import replacing
from ...core.network.formats.writing import write
from ...core.network.generators import demo_network
from ...core.network.model import Network
from ...runtime.options import Method
from ..backends.compose import MAX_CONTAINERS, compose_file, service_names
from .files import network_argument
from .settings import for_gossip, settings_options
from .swarm_options import swarm_method_option

log = logging.getLogger(__name__)


@click.command()
@network_argument
@settings_options
@swarm_method_option
@click.option(
    "--agents",
    type=click.IntRange(1, MAX_CONTAINERS),
    metavar="K",
    help="Pack all on K containers, not one for each follower.",
)
@click.option(
    "--out",
    type=click.Path(readable=False, path_type=Path),
    metavar="FILE",
    help="Write it there, not to standard output.",
)
def compose(
    network: Network,
    settings: OptimizerSettings,
    method: Method,
    agents: int | None,
    out: Path | None,
) -> None:
    """Write a Docker Compose file that runs the network in FILE, or the demo's, as a swarm.

    \b
    Examples:
      h2swarm compose --out docker-compose.yml
      h2swarm compose ladder.json --rule monotone --out ladder.yml
      h2swarm compose --method gossip --out gossip.yml
    """
    if method == "gossip":
        settings = for_gossip(network, settings)
    text = compose_file(network, settings, agents, method)
    if out is None:
        click.echo(text, nl=False)
        return
    with replacing(out) as file:
        file.write(text.encode())
    # Or it would share containers and volumes with any other file of its folder.
    project = [] if out.name == "docker-compose.yml" else ["-p", *service_names([out.stem])]
    command = shlex.join(["docker", "compose", "-f", str(out), *project, "up"])
    log.info("Wrote %s. Start it with: %s", out, command)


def _demo_by_default(context: click.Context, _argument: click.Parameter, file: str | None) -> str:
    """The demo goes through a file too, so that the reading options hold for it."""
    if file is None:
        file = f"{context.with_resource(TemporaryDirectory())}/demo.json"
        write(demo_network(), file)
    return file


(_file,) = (parameter for parameter in compose.params if parameter.name == "file")
_file.required, _file.callback = False, _demo_by_default
