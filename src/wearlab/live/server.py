"""The server: its routes, who may use them, and listening until it is told to stop."""

import asyncio
import os
import signal
import socket
import ssl
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from functools import partial
from hmac import compare_digest
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from wearlab.errors import WearlabError
from wearlab.live.feed import Hub
from wearlab.live.sockets import MAX_MESSAGE_BYTES, Sockets, serve_monitor, serve_phone
from wearlab.live.takes import Study, Takes
from wearlab.stopping import SIGNALS

MAX_PHONES, MAX_MONITORS = 100, 10
_PAGES = Path(__file__).with_name("pages")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
PUBLIC = "/static/"  # scripts and styles, which hold no secret
_LOOPBACK = ("127.0.0.1", "localhost")
_NO_TOKEN = (
    "This address is incomplete or has expired. "
    "Open the whole address that wearlab live printed, or scan its QR code."
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
Background = Callable[[], Coroutine[Any, Any, None]]


def make_app(
    hub: Hub, study: Study, token: str | None = None, authority: bytes | None = None
) -> web.Application:
    """Return the application; `authority` is the certificate that phones can choose to trust."""
    serve_phones = partial(serve_phone, Takes(hub, study), hub.about())
    phones = Sockets(serve_phones, MAX_PHONES, MAX_MESSAGE_BYTES)
    monitors = Sockets(partial(serve_monitor, hub), MAX_MONITORS, max_message_bytes=256)
    app = web.Application(middlewares=[guard(token)])
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.extend([phones.hang_up, monitors.hang_up])
    app.router.add_get("/phone/socket", phones.handle)
    app.router.add_get("/monitor/socket", monitors.handle)
    routes = {"phone.html": "/", "monitor.html": "/monitor"}
    for file in _PAGES.iterdir():
        if file.suffix in _TYPES:
            route = routes.get(file.name, PUBLIC + file.name)
            app.router.add_get(route, _constant(file.read_bytes(), _TYPES[file.suffix]))
    if authority:
        app.router.add_get("/wearlab.cer", _constant(authority, "application/x-x509-ca-cert"))
    return app


def _constant(body: bytes, content_type: str) -> Handler:
    async def handle(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type)

    return handle


def guard(token: str | None) -> Middleware:
    """Return the check of every request.

    Without a token the server is for this machine only. Then the Host must be loopback too, or a
    web site could point a name of its own here and pass as the same origin.
    """

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        own_origin = f"{request.scheme}://{request.host}"
        if request.headers.get("Origin", own_origin) != own_origin:
            raise web.HTTPForbidden(text="Pages of other sites may not use this server.")
        if token is None:
            if request.host.partition(":")[0] not in _LOOPBACK:
                raise web.HTTPForbidden(text="Use 127.0.0.1, or start the server with --network.")
        elif not request.path.startswith(PUBLIC):
            given = request.query.get("token", "").encode(errors="replace")
            if not compare_digest(given, token.encode()):
                raise web.HTTPForbidden(text=_NO_TOKEN)
        return await handler(request)

    return check


async def add_headers(request: web.Request, response: Any) -> None:
    """Forbid inline scripts, framing, and loading from anywhere else."""
    policy = "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
    response.headers.update(_HEADERS | {"Content-Security-Policy": policy})


def listen(host: str, port: int) -> socket.socket:
    """Return a bound socket; port 0 takes any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError, TypeError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise WearlabError(
            f"Cannot listen on {host}, port {port} ({cause}). Choose another --port or --host."
        ) from error


async def serve(
    app: web.Application,
    listener: socket.socket,
    tls: ssl.SSLContext | None,
    background: Iterable[Background],
    ready: Callable[[], None],
) -> None:
    """Call `ready` once serving, and run the background tasks until one of `SIGNALS` comes."""
    # No access log: it would hold the token.
    runner, stop = web.AppRunner(app, access_log=None, shutdown_timeout=1), asyncio.Event()
    with suppress(NotImplementedError):  # Windows has only Ctrl-C, which cancels this task.
        for number in SIGNALS:
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await runner.setup()
    try:
        await web.SockSite(runner, listener, ssl_context=tls).start()
        ready()
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(start()) for start in background]
            await stop.wait()
            for task in tasks:
                task.cancel()
    except* OSError as faults:
        raise faults.exceptions[0] from None
    finally:
        await runner.cleanup()
