"""Find out why a coordinator is silent. To ZeroMQ, a wrong secret is only a reason to retry."""

import asyncio
from contextlib import closing

import zmq
from zmq.utils.monitor import parse_monitor_message

from ...core.errors import InputError
from . import backports
from .addresses import Address
from .security import SECRET_VARIABLE
from .sockets import Sockets

_GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x00"
"""The start of a ZMTP 3 greeting, enough for the other side to send all of its own."""
_REFUSALS = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_PATIENCE = 3.0


async def check_secret(sockets: Sockets, address: Address) -> None:
    """InputError if something listens at a numeric address and does not share our secret."""
    mechanism = await _mechanism(address)
    if mechanism == b"CURVE" and not sockets.keys:
        raise InputError(
            f"The coordinator at {address} requires a secret, and none was given. "
            f"Give it with --secret-file or in {SECRET_VARIABLE}."
        )
    if mechanism == b"NULL" and sockets.keys:
        raise InputError(
            f"A secret was given, but the coordinator at {address} runs without one. Give it the "
            f"same secret, or leave out --secret-file and {SECRET_VARIABLE} here."
        )
    # A coordinator that dies in mid-handshake looks the same, so see that it is still there.
    if mechanism == b"CURVE" and await _is_refused(sockets, address) and await _mechanism(address):
        raise InputError(
            f"Wrong secret: the coordinator at {address} has another. Copy its secret file here."
        )


async def _mechanism(address: Address) -> bytes | None:
    try:
        async with backports.timeout(_PATIENCE):
            reader, writer = await asyncio.open_connection(address.host, address.port)
            with closing(writer):
                writer.write(_GREETING)
                return (await reader.readexactly(32))[12:].rstrip(b"\0")
    except (OSError, asyncio.TimeoutError, asyncio.IncompleteReadError):
        return None


async def _is_refused(sockets: Sockets, address: Address) -> bool:
    """Whether three handshakes in a row fail."""
    failures = 0
    with (
        sockets.dealer(address) as probe,
        probe.get_monitor_socket(_REFUSALS | zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor,
    ):
        try:
            probe.connect(str(address))
            for _ in range(int(_PATIENCE / 0.02)):
                await asyncio.sleep(0.02)
                if monitor.poll(0):
                    if not parse_monitor_message(monitor.recv_multipart())["event"] & _REFUSALS:
                        return False
                    if (failures := failures + 1) == 3:
                        return True
            return False
        finally:
            probe.disable_monitor()
