"""Stopping on Ctrl-C, SIGTERM or a closed terminal: workers end, and `with` blocks clean up."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
)
_GRACE_S = 4.0
_STARTING_S = 0.5  # for a thread that was about to start a worker
_received: list[int] = []


class Stopped(KeyboardInterrupt):
    """A signal asked the process to end. Libraries treat it as they do Ctrl-C."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.status = 128 + number


@contextmanager
def stop_on_signals(grace_s: float = _GRACE_S) -> Iterator[None]:
    """Have each of `SIGNALS` end all child processes, and then raise `Stopped` in the block.

    Args:
        grace_s: How long children may take to clean up, before they are killed. A process that
            is itself a child gives less than it gets, to have time for its own cleaning up.
    """
    before = install_handlers(grace_s)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if not any(isinstance(each, partial) for each in before.values()):  # the outermost block
            _received.clear()


def install_handlers(grace_s: float = _GRACE_S) -> dict[int, Any]:
    """Handle `SIGNALS`, but for those that are ignored, as by `nohup`; return the old handlers."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    heeded = [number for number in SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    return {number: signal.signal(number, partial(_stop, grace_s)) for number in heeded}


def raise_if_stopped() -> None:
    """Raise `Stopped` again, after a library has taken it for a failure of its own."""
    if _received:
        raise Stopped(_received[0])


def descendants() -> list[Any]:
    """Return this process's children and theirs, as psutil's."""
    import psutil

    if hasattr(os, "waitid"):  # Listing them reads about every process of the machine.
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return []
    return list(psutil.Process().children(recursive=True))


def _stop(grace_s: float, number: int, _frame: object) -> None:
    # A signal often comes twice, from the terminal and from the parent. Only Ctrl-C may insist.
    if _received and number != signal.SIGINT:
        return
    _received.append(number)
    _end_workers(grace_s)
    if threading.active_count() > 1:
        time.sleep(_STARTING_S)
        _end_workers(grace_s)
    raise Stopped(number)


def _end_workers(grace_s: float) -> None:
    import psutil

    def is_working(process: psutil.Process) -> bool:
        """A resource tracker ends by itself, once it has freed its pool's shared memory."""
        with suppress(psutil.Error):
            is_tracker = "resource_tracker" in " ".join(process.cmdline())
            return process.status() != psutil.STATUS_ZOMBIE and not is_tracker
        return False

    workers = descendants()
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for worker in filter(is_working, workers):
            with suppress(psutil.Error):
                end(worker)
        # psutil's own `wait_procs` would take the exit status from whoever started them.
        deadline = time.monotonic() + grace_s
        while any(map(is_working, workers)) and time.monotonic() < deadline:
            time.sleep(0.02)
