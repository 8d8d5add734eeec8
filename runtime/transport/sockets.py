"""Plain ZeroMQ sockets on the asyncio loop. Sends never wait: what does not fit is resent later.

`zmq.asyncio` would cost about twice as much a hop as draining from `loop.add_reader`.
"""

from __future__ import annotations

import asyncio
import errno
import sys
from collections.abc import Callable
from contextlib import suppress

import zmq

from ...core.errors import InputError, RunError
from ...protocol.codec import MAX_FRAME
from ...protocol.messages import COORDINATOR
from .addresses import Address
from .security import Keys

# As plain integers: arithmetic on pyzmq's enums would show in a profile.
_NO_WAIT, _MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)
_EVENTS, _HAS_MORE, _READABLE = int(zmq.EVENTS), int(zmq.RCVMORE), int(zmq.POLLIN)
BATCH = 256
"""Frames taken from one socket before the timers get their turn."""
_FAREWELL_MS = 1_000


class Channel:
    """One socket: a ROUTER that listens, or a DEALER that connects."""

    def __init__(self, socket: zmq.Socket[bytes], address: Address, listens: bool) -> None:
        self.address = address
        self._socket, self._listens = socket, listens
        self._descriptor: int | None = None

    def watch(self, ready: Callable[[Channel], None]) -> None:
        """The descriptor is edge-triggered: after a drain or a send, ask `pending` too."""
        self._descriptor = self._socket.fileno()
        asyncio.get_running_loop().add_reader(self._descriptor, ready, self)

    @property
    def pending(self) -> bool:
        return not self._socket.closed and bool(self._socket.get(_EVENTS) & _READABLE)  # type: ignore[operator]

    def drain(self) -> list[tuple[str, bytes]]:
        """The origin and bytes of up to `BATCH` frames. Several parts make one bad, empty frame."""
        socket = self._socket
        frames: list[tuple[str, bytes]] = []
        while len(frames) < BATCH and self.pending:
            origin = socket.recv().hex() if self._listens else COORDINATOR
            frame = socket.recv()
            while socket.get(_HAS_MORE):
                frame = socket.recv()[:0]
            frames.append((origin, frame))
        return frames

    def send(self, frame: bytes, route: str = "") -> None:
        try:
            if self._listens:
                self._socket.send(bytes.fromhex(route), _MORE)
            self._socket.send(frame, _NO_WAIT)
        except zmq.Again:
            pass

    def close(self, *, flush: bool = False) -> None:
        if self._descriptor is not None and not self._socket.closed:
            asyncio.get_running_loop().remove_reader(self._descriptor)
        self._socket.close(linger=_FAREWELL_MS if flush else 0)


class Sockets:
    """A ZeroMQ context whose sockets all use the keys, if there are any."""

    def __init__(self, keys: Keys | None) -> None:
        self.keys = keys
        allow_descriptors()
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, 8_192)
        self._gate: zmq.Socket[bytes] | None = None

    def listen(self, address: Address) -> Channel:
        socket = self.new(zmq.ROUTER, address)
        socket.router_handover = True  # an agent reconnects under its old route
        socket.backlog = 4_096
        if self.keys:
            self._guard()
            self.keys.secure_server(socket)
        try:
            socket.bind(str(address))
        except zmq.ZMQError as error:
            socket.close()
            taken = error.errno == errno.EADDRINUSE
            raise InputError(
                f"Port {address.port} on {address.host} is in use. Stop what holds it, or choose "
                "another port."
                if taken
                else f"Cannot listen on {address}: {zmq.strerror(error.errno or 0)}. Give an "
                "address of this machine, and a port from 1024."
            ) from None
        port = int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        return Channel(socket, Address(address.host, port), listens=True)

    def connect(self, address: Address, route: str | None = None) -> Channel:
        """To a numeric address. Frames wait in the socket until the other side is there."""
        socket = self.dealer(address)
        if route is not None:
            socket.routing_id = bytes.fromhex(route)
        with suppress(zmq.ZMQError):  # an address that cannot be dialled is one that is silent
            socket.connect(str(address))
        return Channel(socket, address, listens=False)

    def dealer(self, address: Address) -> zmq.Socket[bytes]:
        socket = self.new(zmq.DEALER, address)
        socket.connect_timeout = 2_000
        if self.keys:
            self.keys.secure_client(socket)
        return socket

    def new(self, kind: int, address: Address | None = None) -> zmq.Socket[bytes]:
        try:
            socket = self._context.socket(kind)
        except zmq.ZMQError as error:
            raise RunError(
                f"Cannot open another socket: {error}. Raise the limit on open files (ulimit -n), "
                "or use fewer agents (--agents)."
            ) from None
        socket.linger = 0
        socket.ipv6 = address is not None and address.is_v6
        # The codec counts a frame that is too long. Only at twice that is the connection cut.
        socket.maxmsgsize = 2 * MAX_FRAME
        # So that the connections of a host that vanished do not pile up.
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 30, 5
        return socket

    def close(self) -> None:
        if self._gate is not None:
            asyncio.get_running_loop().remove_reader(self._gate.fileno())
        self._context.destroy()

    def _guard(self) -> None:
        """Answer ZAP requests. Without this, CURVE admits whoever knows the public key."""
        if self._gate is None:
            self._gate = self.new(zmq.REP)
            self._gate.bind("inproc://zeromq.zap.01")
            asyncio.get_running_loop().add_reader(self._gate.fileno(), self._admit, self._gate)
            self._admit(self._gate)

    def _admit(self, gate: zmq.Socket[bytes]) -> None:
        while gate.get(_EVENTS) & _READABLE:  # type: ignore[operator]
            version, request, *_, credential = gate.recv_multipart()
            status = b"200" if self.keys and self.keys.admits(credential) else b"400"
            gate.send_multipart([version, request, status, b"", b"", b""])


def allow_descriptors(needed: int = 0) -> None:
    """Raise the soft limit on open files. Out of them, ZeroMQ fails to accept and says nothing."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 10_240 if hard == resource.RLIM_INFINITY else min(hard, 65_536)
    if 0 <= soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    if needed > wanted:
        raise InputError(
            f"This swarm needs {needed:,} open files in one process, and the limit is {wanted:,}. "
            "Raise it (ulimit -Hn), or use fewer agents (--agents)."
        )
