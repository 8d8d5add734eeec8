"""`h2swarm ros`."""

import sys
from contextlib import suppress

import click

from ...core.errors import InputError
from .interrupts import run_interruptibly


@click.command(
    context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False},
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[--ros-args ...]")
def ros(arguments: tuple[str, ...]) -> None:
    """Be one follower, as a ROS 2 node that reads `pose` and publishes `links`.

    Its settings are ROS parameters: the options of `h2swarm gossip`, or `connect` and those of
    `h2swarm agent`, with _ for -. It is named after its namespace. Ctrl-C ends it with code 0.

    \b
    Examples:
      h2swarm ros --ros-args -r __ns:=/cf1 -p interface:=wlan0 -p radius:=2.0 -p period:=0.05
      h2swarm ros --ros-args -r __ns:=/cf1 -p connect:=tcp://base:7400 -p secret_file:=swarm.secret
      h2swarm ros --ros-args -r __ns:=/cf1 -r pose:=/mocap/cf1 --params-file swarm.yaml
    """
    if arguments and arguments[0] != "--ros-args":
        raise click.UsageError(
            f"Unexpected {arguments[0]!r}. The settings are ROS parameters, as in "
            "`--ros-args -p radius:=2.0`."
        )
    try:
        from ..embedding.ros_node import serve
    except ImportError as error:
        version = ".".join(map(str, sys.version_info[:2]))
        raise InputError(
            f"ROS 2 cannot be loaded: {str(error).splitlines()[0]}. Source it first, as in "
            "`source /opt/ros/humble/setup.bash`. h2swarm must be installed for that "
            f"distribution's Python (Humble 3.10, Jazzy 3.12), and this is {version}."
        ) from None
    with suppress(KeyboardInterrupt):  # which is how `ros2 launch` ends a node
        run_interruptibly(serve(arguments))
