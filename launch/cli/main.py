"""The entry point: finds the command, and turns errors into messages and exit codes."""

import io
import logging
import os
import signal
import sys
from importlib import import_module

import click

from ...core.errors import H2SwarmError, InputError, name_flags
from . import logs

log = logging.getLogger(__name__)

# A command's module loads only when it runs, which keeps numpy and rich out of `h2swarm agent`.
COMMANDS = {
    "demo": "swarm",
    "run": "swarm",
    "coordinator": "swarm",
    "agent": "agent",
    "gossip": "gossip",
    "ros": "ros",
    "optimize": "optimize",
    "norm": "optimize",
    "design": "design",
    "rank": "design",
    "decompose": "decompose",
    "generate": "generate",
    "simulate": "simulate",
    "plot": "plot",
    "status": "client",
    "change": "client",
    "experiment": "experiment",
    "rerun": "experiment",
    "compose": "compose",
    "secret": "secret",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(
            import_module(f".{COMMANDS[cmd_name]}", __package__), cmd_name
        )
        command.params.append(logs.format_option())
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="h2swarm")
def h2swarm() -> None:
    """H2-optimal edge weights for leader-follower consensus, computed by the swarm itself.

    \b
    Examples:
      h2swarm demo
      h2swarm generate ladder 20 --out ladder.json
      h2swarm run ladder.json --rule monotone

    Exit codes: 0 done, 1 failed while running, 2 bad input, 3 not converged, 130 interrupted.
    """


def main() -> None:
    name_flags()
    logs.configure("text")
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal has ² or a node's name
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    try:
        sys.exit(h2swarm.main(prog_name="h2swarm", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except H2SwarmError as error:
        log.error("%s", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        log.error("This machine ran out of memory.")
        sys.exit(1)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)
    except BrokenPipeError:  # as in `h2swarm … | head`; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
