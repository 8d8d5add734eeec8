"""TCP addresses: parsing them, looking them up, and finding one's own."""

from __future__ import annotations

import asyncio
import ipaddress
import re
import socket
from dataclasses import dataclass, replace

from ...core.errors import InputError

DEFAULT_PORT = 7400

_ADDRESS = re.compile(r"(?:tcp://)?(?:\[(?P<v6>[^]]+)\]|(?P<host>[\w.*-]+))(?::(?P<port>\d+))?/?")


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, default_port: int = DEFAULT_PORT) -> Address:
        """From `tcp://HOST:PORT`, of which only the host is required. `*` is every interface."""
        text = text.strip()
        match = _ADDRESS.fullmatch(f"[{text}]" if _ip(text) and ":" in text else text)
        if not match or int(match["port"] or 0) > 65_535 or (match["v6"] and not _ip(match["v6"])):
            raise InputError(
                f"{text!r} is not an address. Write tcp://HOST:PORT, with an IPv6 host in "
                "brackets and a port up to 65535."
            )
        host = match["v6"] or match["host"]
        return cls("0.0.0.0" if host == "*" else host, int(match["port"] or default_port))

    def __str__(self) -> str:
        return (
            f"tcp://[{self.host}]:{self.port}" if self.is_v6 else f"tcp://{self.host}:{self.port}"
        )

    @property
    def is_v6(self) -> bool:
        return ":" in self.host

    @property
    def is_numeric(self) -> bool:
        return _ip(self.host) is not None

    @property
    def is_loopback(self) -> bool:
        return (ip := _ip(self.host)) is not None and ip.is_loopback

    @property
    def is_wildcard(self) -> bool:
        return (ip := _ip(self.host)) is not None and ip.is_unspecified

    @property
    def is_link_local_v6(self) -> bool:
        return self.is_v6 and (ip := _ip(self.host)) is not None and ip.is_link_local

    def reachable_here(self) -> Address:
        """Where a process of this machine reaches a socket that is bound to this address."""
        return (
            replace(self, host="::1" if self.is_v6 else "127.0.0.1") if self.is_wildcard else self
        )

    def reachable_elsewhere(self) -> list[Address]:
        """Where other machines may reach it: for a wildcard, on each interface that leads out."""
        import ifaddr  # which an agent has no need of

        hosts = [self.host]
        if self.is_wildcard:
            found = [ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips]
            hosts = [ip for ip in found if isinstance(ip, str)]
            hosts += [ip[0] for ip in found if self.is_v6 and not isinstance(ip, str) and not ip[2]]
        addresses = (replace(self, host=host) for host in hosts)
        return [address for address in addresses if not address.is_loopback]

    async def resolve(self) -> list[Address]:
        """The numeric addresses, IPv4 first, or OSError.

        ZeroMQ could look a name up, but on the thread that does all of its I/O.
        """
        if self.is_numeric:
            return [self]
        try:
            found = await asyncio.get_running_loop().getaddrinfo(
                self.host, None, type=socket.SOCK_STREAM
            )
        except UnicodeError as error:
            raise OSError(0, "not a host name") from error
        hosts = dict.fromkeys(str(entry[4][0]) for entry in found)
        return sorted((replace(self, host=host) for host in hosts), key=lambda a: a.is_v6)

    async def routable(self) -> list[Address]:
        """Those numeric addresses that this machine has a route to, or OSError if none."""
        found, failures = [], []
        for address in await self.resolve():
            try:
                address.own_host()
                found.append(address)
            except OSError as error:
                failures.append(error)
        if not found:
            raise failures[0]
        return found

    def own_host(self) -> str:
        """This machine's address on its route to this numeric one, or OSError. Sends nothing."""
        family = socket.AF_INET6 if self.is_v6 else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.connect((self.host, self.port))
            return str(probe.getsockname()[0])


def _ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
