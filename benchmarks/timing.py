"""Timing rivals in turns, and printing the outcome as Markdown."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

Name = TypeVar("Name")
Result = TypeVar("Result")


def race(
    rivals: Mapping[Name, Callable[[], Result]],
    turns: int,
    clock: Callable[[], float] = time.perf_counter,
) -> tuple[dict[Name, float], dict[Name, Result]]:
    """Return each rival's least seconds on the clock, and its result.

    They take turns, so that a slow spell of the machine falls on all of them.
    """
    seconds, results = dict.fromkeys(rivals, float("inf")), {}
    for _ in range(turns):
        for name, rival in rivals.items():
            began = clock()
            result = rival()
            seconds[name] = min(seconds[name], clock() - began)
            results[name] = result
    return seconds, results


def at_least(value: float, target: float, unit: str = "") -> str:
    """Return a cell with the target, and whether the value meets it."""
    return f"at least {target:g}{unit}: {'met' if value >= target else 'MISSED'}"


def at_most(value: float, target: float, unit: str = "") -> str:
    """Return a cell with the target, and whether the value meets it."""
    return f"at most {target:g}{unit}: {'met' if value <= target else 'MISSED'}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
