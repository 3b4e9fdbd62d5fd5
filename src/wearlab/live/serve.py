"""Listening on a port until told to stop."""

import asyncio
import os
import signal
import socket
import ssl
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from typing import Any

from aiohttp import web

from wearlab.errors import WearlabError

Chore = Callable[[], Coroutine[Any, Any, None]]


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
    chores: Iterable[Chore],
    ready: Callable[[], None],
) -> None:
    """Call `ready` once serving, and run the chores beside until Ctrl-C or SIGTERM."""
    # No access log: it would hold the token.
    runner, stop = web.AppRunner(app, access_log=None, shutdown_timeout=1), asyncio.Event()
    with suppress(NotImplementedError):  # Windows has only Ctrl-C, which cancels this task.
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await runner.setup()
    try:
        await web.SockSite(runner, listener, ssl_context=tls).start()
        ready()
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(chore()) for chore in chores]
            await stop.wait()
            for task in tasks:
                task.cancel()
    except* OSError as faults:
        raise faults.exceptions[0] from None
    finally:
        await runner.cleanup()
