"""A run's progress, stage by stage: bars on a terminal, and elsewhere a few plain lines."""

import io
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr, suppress
from pathlib import Path
from threading import Event, Lock, Thread

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from wearlab import progress
from wearlab.plan.summary import console_on
from wearlab.stages.job import Job

_LOOK_EVERY_S = 0.5
_ALL = "all jobs"
_STDERR = 2
_END = "\0end\n"  # A job's workers may keep the pipe open, so its end cannot be waited for.


def about(seconds: float) -> str:
    """Return a duration no more exactly than it can be known."""
    if seconds < 55:
        return f"about {max(5 * round(seconds / 5), 5)} s"
    return f"about {seconds / 60:.0f} min" if seconds < 5400 else f"about {seconds / 3600:.1f} h"


class Display:
    """Follows jobs by the lines that they print and by their receipts.

    With `announces`, plain lines name the first job of each stage as it starts.
    """

    def __init__(self, jobs: Sequence[Job], announces: bool) -> None:
        self._waiting, self._announces = list(jobs), announces
        self._stage_of = {job.name: job.stage for job in jobs}
        self._totals = Counter(job.stage for job in jobs) + Counter({_ALL: len(jobs)})
        self._running: list[str] = []
        self._begun: set[str] = set()
        self._said: set[str] = set()
        self._within: dict[str, str] = {}  # the last progress of a long job, by its label
        self._busy_until = self._last_line = time.monotonic()
        self._lock = Lock()

    @contextmanager
    def shown(self, console: Console) -> Iterator[None]:
        """Keep the display up to date."""
        note = TextColumn("{task.fields[note]}", style="dim", markup=False)
        columns = "{task.description}", BarColumn(24), MofNCompleteColumn(), note
        self._bars = Progress(
            *columns,
            console=console,
            transient=True,
            refresh_per_second=2,
            speed_estimate_period=math.inf,
            redirect_stderr=False,
        )
        self._rows = {s: self._bars.add_task(s, total=n, note="") for s, n in self._totals.items()}
        self._plain, over = not console.is_interactive, Event()

        def watch() -> None:
            while not over.wait(_LOOK_EVERY_S):
                with self._lock, suppress(OSError):
                    self._look()
                    if self._plain and time.monotonic() - self._last_line >= progress.EVERY_S:
                        self._line(self._stages_at_work())

        watcher = Thread(target=watch, daemon=True)
        with nullcontext() if self._plain else self._bars:
            watcher.start()
            try:
                yield
            finally:
                over.set()
                watcher.join()
                self._look()

    def handle_line(self, line: str) -> None:
        """Take a line that a job has printed; each is passed on once, unless the bars show it."""
        with self._lock:
            if stage := self._stage_of.get(line):
                self._running.append(line)
                if self._plain and self._announces and stage not in self._begun:
                    self._look()
                    self._line(line)
                self._begun.add(stage)
                return
            if within := progress.Progress.decode(line):
                line = str(within)
                self._within = {within.label: line.strip()}
                self._busy_until = max(self._busy_until, time.monotonic() + within.left_s)
            if line and line not in self._said and (self._plain or not within):
                self._said.add(line)
                self._print(line)

    def _look(self) -> None:
        waiting = []
        for job in self._waiting:
            if not job.receipt.exists():
                waiting.append(job)
                continue
            self._bars.advance(self._rows[job.stage])
            self._bars.advance(self._rows[_ALL])
            with suppress(ValueError):  # A cluster's jobs start unheard.
                self._running.remove(job.name)
            self._within.pop(job.name, None)
        self._waiting = waiting
        notes = dict.fromkeys(self._rows, "") | {_ALL: self._time_left()}
        for name in self._running:
            notes[self._stage_of[name]] = self._within.get(name, name)
        for line in set(self._within.values()) - set(notes.values()):
            notes[_ALL] += f"; {line}"
        for stage, note in notes.items():
            self._bars.update(self._rows[stage], note=note)

    def _time_left(self) -> str:
        """Return rich's estimate, unless a job at work says that it needs longer."""
        estimate = self._bars.tasks[self._rows[_ALL]].time_remaining or 0
        seconds = max(estimate, self._busy_until - time.monotonic())
        return f"{about(seconds)} left" if seconds > 0 else ""

    def _stages_at_work(self) -> str:
        at_work = {self._stage_of[name] for name in self._running}
        counts = [
            f"{row.description} {row.completed:.0f} of {row.total}"
            for row in self._bars.tasks[:-1]
            if row.description in at_work or (row.completed and not row.finished)
        ]
        return ", ".join(counts) or "waiting"

    def _line(self, start: str) -> None:
        total = self._totals[_ALL]
        done = f"{total - len(self._waiting)} of {total} jobs done"
        self._print(f"{start:<40} {', '.join(filter(None, [done, self._time_left()]))}")
        self._last_line = time.monotonic()

    def _print(self, line: str) -> None:
        self._bars.console.print(line, soft_wrap=True)


class _Writer(io.TextIOBase):
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write

    def write(self, text: str) -> int:
        self._write(text)
        return len(text)


@contextmanager
def captured(log: Path, display: Display, verbose: bool) -> Iterator[None]:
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
                if line := line.rstrip("\n"):
                    keep(f"{progress.Progress.decode(line) or line}\n")
                with suppress(OSError):
                    display.handle_line(line.rstrip())

    reading, writing = os.pipe()
    listener = Thread(target=listen, args=[reading], daemon=True)
    with terminal, file, display.shown(console_on(terminal, quiet=verbose)):
        listener.start()
        os.dup2(writing, _STDERR)
        os.environ[progress.AS_DATA] = "1"
        try:
            with redirect_stderr(_Writer(keep)):
                yield
        finally:
            del os.environ[progress.AS_DATA]
            os.dup2(terminal.fileno(), _STDERR)
            os.write(writing, f"\n{_END}".encode())
            listener.join()
            os.close(writing)
