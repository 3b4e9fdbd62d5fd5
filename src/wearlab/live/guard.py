"""Who may talk to the server, and what its pages may load."""

from hmac import compare_digest
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

PUBLIC = "/static/"  # scripts and styles, which hold no secret
_LOOPBACK = ("127.0.0.1", "localhost")
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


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
                raise web.HTTPForbidden(text="Open the whole address that wearlab live printed.")
        return await handler(request)

    return check


async def add_headers(request: web.Request, response: Any) -> None:
    """Forbid inline scripts, framing, and loading from anywhere else."""
    policy = "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
    response.headers.update(_HEADERS | {"Content-Security-Policy": policy})
