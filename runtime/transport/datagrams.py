"""A UDP port whose datagrams libsodium seals, and the addresses that go with it.

Gossip does not use ZeroMQ: over TCP one lost packet holds up all that follow, although each of
those would have replaced it, and pyzmq's wheels lack ZeroMQ's own UDP sockets.
"""

import errno
import ipaddress
import socket
from contextlib import suppress
from functools import lru_cache

from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from ...core.errors import InputError, suggestion
from ...protocol.datagrams import MAX_DATAGRAM
from .addresses import Address
from .security import Keys

GOSSIP_PORT = 7310
"""Below 7400, from where on DDS, and so any ROS 2 program on the robot, takes its UDP ports."""
_MAPPED = "::ffff:"
"""How an IPv6 socket writes an IPv4 address."""
_BATCH = 512


def parse_udp(text: str) -> Address:
    """From `udp://HOST:PORT`, of which only the host is required."""
    with suppress(InputError):
        if isinstance(text, str) and "://" not in (rest := text.strip().removeprefix("udp://")):
            address = Address.parse(rest, GOSSIP_PORT)
            if not address.is_link_local_v6:
                return address
    raise InputError(
        f"{text!r} is not an address for gossip. Write udp://HOST:PORT, with a port up to 65535, "
        "and an IPv6 host in brackets and not link-local."
    )


def udp(address: Address) -> str:
    return "udp" + str(address).removeprefix("tcp")


def broadcast_host(interface: str) -> str | None:
    """The IPv4 broadcast address of a network interface, or None while it has none."""
    import ifaddr  # which a follower with listed neighbours has no need of

    adapters = {a.nice_name: a for a in ifaddr.get_adapters(include_unconfigured=True)}
    if interface not in adapters:
        raise InputError(f"There is no interface {interface!r}. {suggestion(interface, adapters)}")
    for ip in adapters[interface].ips:
        if isinstance(ip.ip, str):
            subnet = ipaddress.IPv4Network((ip.ip, ip.network_prefix), strict=False)
            return str(subnet.broadcast_address)
    return None


class Port:
    """Sends never wait, and never fail: a datagram that cannot leave is a lost one."""

    def __init__(self, address: Address, keys: Keys | None) -> None:
        self._box = SecretBox(keys.for_datagrams()) if keys else None
        self._v6 = address.is_v6
        self._socket = socket.socket(
            socket.AF_INET6 if self._v6 else socket.AF_INET, socket.SOCK_DGRAM
        )
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**20)
            if self._v6:
                self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, False)
            self._socket.bind((address.host, address.port))
        except OSError as error:
            self._socket.close()
            way_out = (
                "Stop what holds that port, or choose another."
                if error.errno == errno.EADDRINUSE
                else "Give an address of this machine, and a port from 1024."
            )
            raise InputError(
                f"Cannot listen on {udp(address)}: {error.strerror}. {way_out}"
            ) from None
        self.address = Address(address.host, self._socket.getsockname()[1])

    def reaches(self, address: Address) -> bool:
        """Whether this port can send to a numeric address."""
        own = self.address
        same_family = own.is_v6 == address.is_v6 or (own.is_v6 and own.is_wildcard)
        return same_family and (address.is_loopback or not own.is_loopback)

    def send(self, data: bytes, to: str) -> None:
        with suppress(OSError, InputError):
            self._socket.sendto(self._box.encrypt(data) if self._box else data, _peer(to, self._v6))

    def drain(self) -> list[tuple[str, bytes | None]]:
        """The origin and contents of some waiting datagrams: None where the seal is broken."""
        arrivals: list[tuple[str, bytes | None]] = []
        for _ in range(_BATCH):
            try:
                data, (host, port, *_) = self._socket.recvfrom(MAX_DATAGRAM + 1)
            except BlockingIOError:
                break
            except OSError:  # Windows reports here that an earlier datagram found nobody
                continue
            try:
                contents = self._box.decrypt(data) if self._box else data
            except CryptoError:
                contents = None
            arrivals.append((_origin(host, port), contents))
        return arrivals

    def close(self) -> None:
        self._socket.close()


@lru_cache(maxsize=1_024)
def _origin(host: str, port: int) -> str:
    return udp(Address(host.removeprefix(_MAPPED), port))


@lru_cache(maxsize=1_024)
def _peer(to: str, from_v6: bool) -> tuple[str, int]:
    address = parse_udp(to)
    if not address.is_numeric:  # `sendto` would look it up, and block the loop
        raise InputError(f"{to} is not a numeric address.")
    return _MAPPED * (from_v6 and not address.is_v6) + address.host, address.port
