"""The server's routes."""

import asyncio
from pathlib import Path

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from wearlab.live.feed import Hub
from wearlab.live.guard import PUBLIC, add_headers, guard
from wearlab.live.monitors import Monitors
from wearlab.live.phones import Phones
from wearlab.live.study import Study
from wearlab.live.takes import Takes

_PAGES = Path(__file__).with_name("pages")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def make_app(
    hub: Hub, study: Study, token: str | None = None, authority: bytes | None = None
) -> web.Application:
    """Return the application; `authority` is the certificate that phones can choose to trust."""
    phones, monitors = Phones(Takes(hub, study), hub.about()), Monitors(hub)
    app = web.Application(middlewares=[guard(token)])
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/phone/socket", phones.handle)
    app.router.add_get("/monitor/socket", monitors.handle)
    routes = {"phone.html": "/", "monitor.html": "/monitor"}
    for file in _PAGES.iterdir():
        if file.suffix in _TYPES:
            route = routes.get(file.name, PUBLIC + file.name)
            app.router.add_get(route, _constant(file.read_bytes(), _TYPES[file.suffix]))
    if authority:
        app.router.add_get("/wearlab.cer", _constant(authority, "application/x-x509-ca-cert"))

    async def hang_up(_: web.Application) -> None:
        sockets = [each for each in phones.sockets | monitors.sockets if each.prepared]
        await asyncio.gather(*(s.close(code=WSCloseCode.GOING_AWAY, drain=False) for s in sockets))

    app.on_shutdown.append(hang_up)
    return app


def _constant(body: bytes, content_type: str) -> Handler:
    async def handle(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type)

    return handle
