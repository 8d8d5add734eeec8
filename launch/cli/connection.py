"""The options of commands that listen for, or connect to, other hosts."""

from pathlib import Path

import click

from ...runtime.transport.addresses import DEFAULT_PORT
from ...runtime.transport.security import SECRET_VARIABLE

connect_option = click.option(
    "--connect",
    metavar="tcp://HOST:PORT",
    default=f"tcp://127.0.0.1:{DEFAULT_PORT}",
    envvar="H2SWARM_CONNECT",
    show_default=True,
    show_envvar=True,
    help="The coordinator.",
)

secret_option = click.option(
    "--secret-file",
    type=click.Path(readable=False, path_type=Path),
    metavar="FILE",
    help=f"The shared secret, which turns on encryption and authentication. {SECRET_VARIABLE} "
    "may hold it instead.",
)

insecure_option = click.option(
    "--insecure", is_flag=True, help="Listen beyond loopback even without a secret."
)
