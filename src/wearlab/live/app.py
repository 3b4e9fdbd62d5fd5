"""The server's routes."""

from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from wearlab.live.feed import Hub
from wearlab.live.guard import PUBLIC, add_headers, guard
from wearlab.live.messages import MAX_MESSAGE_BYTES
from wearlab.live.monitors import serve_monitor
from wearlab.live.phones import serve_phone
from wearlab.live.sockets import Sockets
from wearlab.live.study import Study
from wearlab.live.takes import Takes

MAX_PHONES, MAX_MONITORS = 100, 10
_PAGES = Path(__file__).with_name("pages")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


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
