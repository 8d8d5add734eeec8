"""The web server of the live page, in the coordinator's own loop.

Pages pull. A request for a frame is held for a moment and answered with the swarm as it is then,
and a page asks again only once it has drawn the answer. So nothing queues up for a slow browser,
a stalled one costs nothing, and to reconnect is to ask again.
"""

import asyncio
import errno
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from typing_extensions import Self

from ...core.errors import InputError
from ...runtime.transport.addresses import Address
from ...runtime.transport.coordinator_service import CoordinatorService
from .access import Gate
from .frames import Cursor, FrameSource, to_json
from .metrics import CONTENT_TYPE, Meter, exposition
from .orders import obey
from .scenes import Story
from .trees import Inspector

log = logging.getLogger(__name__)
# What is not HTTP gets its 400, and is no error of the run's.
log.addFilter(lambda r: not (r.exc_info and isinstance(r.exc_info[1], HttpProcessingError)))

STATIC = Path(__file__).with_name("static")

# Spelled out, because Windows' registry may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_LONGEST_HOLD = 10.0


class Dashboard:
    """Serves the page of an entered service, while it is entered itself."""

    def __init__(
        self,
        service: CoordinatorService,
        address: Address,
        *,
        controls: bool,
        names: Sequence[str] = (),
    ) -> None:
        self._service, self._address, self._controls = service, address, controls
        self._meter, self._inspector, self._story = Meter(), Inspector(service), Story(service)
        self._frames = FrameSource(service, self._meter, self._story, controls=controls)
        self._names = [address.host, *(Address.parse(name).host for name in names)]
        self._files = {path.name: path for path in STATIC.iterdir() if path.suffix in _TYPES}
        self._closing = asyncio.Event()

    async def __aenter__(self) -> Self:
        self._service.observers += [self._meter, self._inspector, self._story]
        self._runner = web.AppRunner(self._app(), access_log=None, logger=log, shutdown_timeout=0.2)
        await self._runner.setup()
        try:
            await self._listen()
        except BaseException:
            await self.__aexit__()
            raise
        self.announce()
        return self

    @property
    def url(self) -> str:
        """On this machine, and with the token if viewing needs it."""
        return self._url_of(self._address.reachable_here())

    def announce(self) -> None:
        log.info("The live page is at %s", self.url, extra={"fields": {"url": self.url}})

    def announce_elsewhere(self) -> None:
        bound = self._address
        for address in bound.reachable_elsewhere() if bound.is_wildcard else ():
            if address.is_v6 == bound.is_v6:  # asyncio, unlike ZeroMQ, takes no IPv4 on [::]
                log.info("Other hosts may find it at %s", self._url_of(address))

    async def __aexit__(self, *_: object) -> None:
        self._closing.set()  # so the requests that are held learn how the run ended
        await self._runner.cleanup()
        for observer in (self._meter, self._inspector, self._story):
            self._service.observers.remove(observer)

    async def _listen(self) -> None:
        given = self._address
        if given.host.isdigit():
            raise InputError(f"--dashboard needs a host too, as in 127.0.0.1:{given.host}.")
        try:
            bound, *_ = await given.resolve()
            self._gate = Gate(self._service.keys, self._names, open_view=bound.is_loopback)
            await web.TCPSite(self._runner, bound.host, bound.port).start()
        except OSError as error:
            raise InputError(
                f"Port {given.port} on {given.host} is in use. Stop what holds it, or give "
                "--dashboard another port: 0 takes a free one."
                if error.errno == errno.EADDRINUSE
                else f"Cannot serve the page on {_authority(given)}: {error.strerror or error}. "
                "Give --dashboard HOST:PORT an address of this machine, and a port from 1024."
            ) from None
        self._address = replace(given, port=self._runner.addresses[0][1])

    def _url_of(self, address: Address) -> str:
        query = "" if self._gate.open_view else f"?token={self._gate.token}"
        return f"http://{_authority(address)}/{query}"

    def _app(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            if request.path != "/healthz":
                self._gate.check_source(request)
                if not request.path.startswith("/static/"):  # the same for every run
                    self._gate.check_viewer(request)
            return await handler(request)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        app = web.Application(middlewares=[guard])
        app.on_response_prepare.append(add_headers)
        app.router.add_get("/", self._file)
        app.router.add_get("/static/{name}", self._file)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/api/frame", self._frame)
        app.router.add_get("/api/scene", self._scene)
        app.router.add_get("/api/token", self._token)
        app.router.add_post("/api/control", self._control)
        return app

    async def _file(self, request: web.Request) -> web.Response:
        if (path := self._files.get(request.match_info.get("name", "index.html"))) is None:
            raise web.HTTPNotFound
        body = await asyncio.to_thread(path.read_bytes)
        return web.Response(body=body, content_type=_TYPES[path.suffix], charset="utf-8")

    async def _health(self, _: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _metrics(self, _: web.Request) -> web.Response:
        text = exposition(self._service, self._meter)
        return web.Response(body=text.encode(), headers={"Content-Type": CONTENT_TYPE})

    async def _frame(self, request: web.Request) -> web.Response:
        query, input = request.query, request.query.get("tree")
        try:
            hold, top = float(query.get("hold", 0)), int(query.get("top", -1))
        except ValueError:
            raise web.HTTPBadRequest(text="`hold` and `top` must be numbers.\n") from None
        if input is not None:
            self._inspector.ask(input)
        if hold > 0:
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(self._closing.wait(), min(hold, _LONGEST_HOLD))
        tree = None if input is None else self._inspector.view(input, top)
        frame = await self._frames.frame(Cursor.parse(query.get("cursor", "")), tree)
        return web.json_response(text=to_json(frame))

    async def _scene(self, request: web.Request) -> web.Response:
        try:
            number = int(request.query.get("round", ""))
        except ValueError:
            raise web.HTTPBadRequest(text="`round` must be a whole number.\n") from None
        if (scene := await self._story.past(number)) is None:
            raise web.HTTPNotFound(text=f"The weights of round {number} are not kept.\n")
        return web.json_response(text=to_json(scene))

    async def _token(self, _: web.Request) -> web.Response:
        return web.Response(text=self._gate.token)

    async def _control(self, request: web.Request) -> web.Response:
        self._gate.check_bearer(request)
        if not self._controls:
            raise web.HTTPForbidden(text="The controls are off. Start the run with --controls.\n")
        try:
            order = await request.json()
        except (ValueError, LookupError, RecursionError):  # LookupError: an unknown charset
            raise web.HTTPBadRequest(text="An order must be JSON.\n") from None
        try:
            obey(self._service, order)
        except InputError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        return web.Response(text="ok\n")


def _authority(address: Address) -> str:
    return str(address).removeprefix("tcp://")
