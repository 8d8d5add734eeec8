"""Who may look, and who may steer.

Any page open in a browser can aim requests at a loopback port. Naming its own origin gives it
away. So does the Host header, if it has pointed its own name at this machine to hide that.
"""

import hmac
import secrets
import socket
from collections.abc import Iterable

from aiohttp import web

from ...core.errors import InputError
from ...runtime.transport.addresses import Address
from ...runtime.transport.security import Keys

_HOW_TO_GET_IN = """\
This needs the token. Open the whole address that the coordinator printed, which ends in ?token=...
Under Docker Compose, this shows it again:

    docker compose logs coordinator | grep 'live page'

A program sends the header `Authorization: Bearer TOKEN`.
"""


class Gate:
    """Each check raises the refusal, as an HTTP response."""

    def __init__(self, keys: Keys | None, names: Iterable[str], *, open_view: bool) -> None:
        self.token, self.open_view = _token(keys), open_view
        own = socket.gethostname()
        by_mdns = f"{own.partition('.')[0]}.local"
        self._names = {_spelling(name) for name in ("localhost", own, by_mdns, *names)}

    def check_source(self, request: web.Request) -> None:
        host = request.headers.get("Host", "")
        if not self._is_own(host):
            raise web.HTTPForbidden(
                text="Unexpected Host header. Use an IP address, localhost, this machine's host "
                "name, or a name that the coordinator was given with --dashboard-name.\n"
            )
        if request.headers.get("Origin") not in (None, f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Requests from other origins are refused.\n")

    def check_viewer(self, request: web.Request) -> None:
        if not (self.open_view or self._is_token(request.query.get("token", ""))):
            self.check_bearer(request)

    def check_bearer(self, request: web.Request) -> None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not self._is_token(token):
            raise web.HTTPUnauthorized(
                headers={"WWW-Authenticate": "Bearer"},
                text=_HOW_TO_GET_IN,
            )

    def _is_own(self, host: str) -> bool:
        try:
            address = Address.parse(host)
        except InputError:
            return False
        return address.is_numeric or _spelling(address.host) in self._names

    def _is_token(self, text: str) -> bool:
        return text.isascii() and hmac.compare_digest(text, self.token)


def _spelling(host: str) -> str:
    return host.lower().removesuffix(".")


def _token(keys: Keys | None) -> str:
    """One-way from the swarm's secret, so that an open page outlives a restart."""
    if keys is None:
        return secrets.token_hex(16)
    return hmac.digest(keys.server.encode(), b"h2swarm page token 1", "sha256")[:16].hex()
