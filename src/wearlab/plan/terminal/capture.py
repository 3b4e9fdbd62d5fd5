"""Sending Snakemake's output to a log, and what its jobs print to the log and the display."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from threading import Thread

from wearlab.plan.terminal.closing import console_on
from wearlab.plan.terminal.stages import Stages

_STDERR = 2
_END = "\0end\n"  # A job's workers may keep the pipe open, so its end cannot be waited for.


class _Writer(io.TextIOBase):
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write

    def write(self, text: str) -> int:
        self._write(text)
        return len(text)


@contextmanager
def captured(log: Path, display: Stages, verbose: bool) -> Iterator[None]:
    """Take over standard error; with `verbose`, show all that is logged instead of the display.

    Snakemake writes to `sys.stderr`, and its jobs to the file descriptor, which tells them apart.
    """
    sys.stderr.flush()
    terminal = os.fdopen(os.dup(_STDERR), "w", buffering=1, errors="replace")
    file = log.open("ab", buffering=0)

    def keep(text: str) -> None:
        with suppress(OSError, ValueError):  # A full disk is for the jobs to report.
            file.write(text.encode(errors="replace"))
        with suppress(OSError, ValueError):
            terminal.write(text * verbose)

    def listen(pipe: int) -> None:
        with os.fdopen(pipe, errors="replace") as lines:
            for line in iter(lines.readline, _END):
                keep(line * (line != "\n"))
                with suppress(OSError):
                    display.hear(line.rstrip())

    reading, writing = os.pipe()
    listener = Thread(target=listen, args=[reading], daemon=True)
    with terminal, file, display.shown(console_on(terminal, quiet=verbose)):
        listener.start()
        os.dup2(writing, _STDERR)
        try:
            with redirect_stderr(_Writer(keep)):
                yield
        finally:
            os.dup2(terminal.fileno(), _STDERR)
            os.write(writing, f"\n{_END}".encode())
            listener.join()
            os.close(writing)
