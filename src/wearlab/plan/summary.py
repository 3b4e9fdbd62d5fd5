"""What a run prints before and after its jobs: notices, scores, and what to type next."""

import json
import shlex
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import IO

from rich.console import Console
from rich.table import Table

from wearlab.plan.graph import Plan
from wearlab.plan.housekeeping import own_file
from wearlab.plan.request import LONGEST_NAME, Request
from wearlab.plan.variants import SIMULATED
from wearlab.progress import say
from wearlab.report.result import DAYS_MEASURES, DAYS_TABLES, REPORT, Result, read_results
from wearlab.stages.job import RESULTS, is_done
from wearlab.survey import natural_order

_MAX_ROWS = 10  # a study
_MAX_WARNINGS = 8
_DAYS_SHOWN = (
    "valid_days",
    "enmo_mg",
    "mvpa_min",
    "steps",
    "asleep_min",
    "sleep_kappa",
    "steps_error",
)
_UNBOUNDED = 10_000
_NO_EFFECT = "what they differ in has no effect"


def console_on(file: IO[str], quiet: bool = False) -> Console:
    """Return a console that takes text as it is, and wraps it only on a terminal."""
    width = None if file.isatty() else _UNBOUNDED
    return Console(file=file, width=width, quiet=quiet, markup=False, emoji=False, highlight=False)


def print_table(file: IO[str], headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print columns in which nothing is cut off."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*row)
    with (console := console_on(file)).capture() as text:
        console.print(table)
    print(*map(str.rstrip, text.get().splitlines()), sep="\n", file=file)


def notices_of(plan: Plan, request: Request) -> list[str]:
    """Return what the user should know, beginning with which results are simulated."""
    notices = sorted(plan.notices.items(), key=lambda each: each[0].kind != SIMULATED)
    lines = [f"{', '.join(runs)}: {notice}" for notice, runs in notices]
    if request.simulate:
        lines.insert(
            0,
            "All runs are on SIMULATED data. For real data, leave out simulate=true; "
            "`wearlab list` says what each experiment needs.",
        )
    return lines + [
        f"{' and '.join(names)} plan the very same jobs: {_NO_EFFECT}." for names in same_work(plan)
    ]


def same_work(plan: Plan) -> list[list[str]]:
    """Return the names of runs that have one model and one evaluation between them."""
    names = defaultdict(list)
    for run in (each for each in plan.runs if "package" in each.inputs):
        work = run.inputs["evaluate"], run.inputs["package"], run.inputs.get("submit")
        names[work].append(run.folder.relative_to(RESULTS).as_posix())
    return [each for each in names.values() if len(each) > 1]


def same_results(results: Iterable[Result]) -> list[list[str]]:
    """Return the names of runs with the very same scores, for every step and person."""
    names = defaultdict(list)
    for result in (each for each in results if each.has_target):
        stages = result.metrics["stages"]
        scores = {name: stage["by_person"] for name, stage in stages.items()}
        names[json.dumps([scores, result.config["evaluate"]])].append(result.name)
    return [each for each in names.values() if len(each) > 1]


def close(plan: Plan, notices: Sequence[str]) -> None:
    """Print the scores, if all runs are done, what to do next, and then the notices again."""
    if not (plan.runs and all(is_done(job.receipt) for job in (*plan.runs, plan.closing[0]))):
        return
    results, _ = read_results(str(run.folder) for run in plan.runs)
    results.sort(key=lambda each: (_ranking_key(each), each.badness(each.validation_score)))
    tracking = [is_done(job.receipt) for job in plan.closing if job.stage == "track"]
    with suppress(BrokenPipeError):
        say("")
        if scored := [each for each in results if each.has_target]:
            print_scores(scored)
        _print_days([each for each in results if not each.has_target])
        say(*remarks_on(results))
        known = list(map(set, same_work(plan)))
        for names in same_results(results):
            if not any(each.issuperset(names) for each in known):
                say(f"{' and '.join(names)} score alike: {_NO_EFFECT} on that.")
        if not all(tracking):
            say("MLflow lacks these runs; the next command logs them.")
        say("", *_next_steps(results, tracked=any(tracking)), *notices[::-1])


def remarks_on(results: list[Result]) -> list[str]:
    """Return what a reader of the scores must know, naming the runs where it is not true of all."""
    lines = [
        f"{result.name}: {count} of the files were left out; the report names them."
        for result in results
        if (count := result.metrics["headline"].get("left_out"))
    ]
    runs_of: dict[str, list[str]] = defaultdict(list)
    for result in results:
        for text in dict.fromkeys(each["text"] for each in result.statements):
            runs_of[text].append(result.name)
    by_runs = defaultdict(list)
    for text, (first, *others) in runs_of.items():
        heading = first + f" and {len(others)} more" * bool(others)
        by_runs[heading if 1 + len(others) < len(results) else ""].append(text)
    lines += by_runs.pop("", [])
    for heading, texts in by_runs.items():
        lines += [f"{heading}:", *(f"  {text}" for text in texts)]
    return lines + _warnings(results, runs_of)


def _warnings(results: list[Result], said: Collection[str]) -> list[str]:
    """Return the first warnings on the data, one of each kind, that have not been said."""
    lines = (line for result in results for line in result.metrics["data"].get("warnings", ()))
    new = [line for line in dict.fromkeys(lines) if not any(text in line for text in said)]
    more = [f"notes.csv has {len(new) - _MAX_WARNINGS} more."] * (len(new) > _MAX_WARNINGS)
    return [f"Warning: {line}" for line in new[:_MAX_WARNINGS]] + more


def _ranking_key(result: Result) -> tuple[str, bool, str]:
    """Return what runs must agree on to be ranked against each other."""
    return result.metrics["study"], result.metrics["simulated"], result.metric["name"]


def print_scores(results: list[Result]) -> None:
    """Print the headline of the first runs of each study."""
    rankings = [list(each)[:_MAX_ROWS] for _, each in groupby(results, _ranking_key)]
    rows = [_cells(result, ranking) for ranking in rankings for result in ranking]
    headings = [name for name in rows[0] if any(row[name] for row in rows)]
    print_table(sys.stderr, headings, ([row[name] or "-" for name in headings] for row in rows))
    if more := len(results) - len(rows):
        say(f"... and {more} more")


def _print_days(results: list[Result]) -> None:
    """Print the means over people of runs without a target, and any scores against a reference."""
    rows = [
        {"run": result.name, "people": str(result.metrics["data"]["people"])}
        | {
            name: f"{value:.{1 if name in DAYS_MEASURES else 3}f}"
            for name, value in result.metrics["scores"].items()
            if value is not None and name in _DAYS_SHOWN
        }
        for result in sorted(results, key=lambda each: natural_order(each.name))
    ]
    if headings := list(dict.fromkeys(name for row in rows for name in row)):
        print_table(sys.stderr, headings, ([row.get(n, "-") for n in headings] for row in rows))


def _cut_off(result: Result, ranking: list[Result]) -> str:
    """Return the overrides that tell a run from the others, if its name is too long for them."""
    if len(result.metrics["variant"].encode()) <= LONGEST_NAME:
        return ""
    shared = set.intersection(*(set(each.metrics["overrides"]) for each in ranking))
    return " ".join(word for word in result.metrics["overrides"] if word not in shared)


def _cells(result: Result, ranking: list[Result]) -> dict[str, str]:
    def number(value: float | None) -> str:
        return "" if value is None else f"{value:.4f}"

    headline = result.metrics["headline"]
    uncovered, alarms = headline.get("unanswered"), result.metrics["scores"].get("false_alarms")
    return {
        "run": result.name,
        "differs by": _cut_off(result, ranking),
        "metric": headline["metric"],
        "validation": number(result.metrics.get("validation", {}).get("value")),
        "unsmoothed": number((headline.get("unsmoothed") or {}).get("value")),
        "score": number(result.score) or "-",
        "false alarms": "" if alarms is None else f"{alarms:.1%}",
        "rule": number((headline.get("rule") or {}).get("value")),
        "baseline": number(headline["baseline"]),
        "no prediction": f"{uncovered:.1%}" if uncovered else "",
    }


def _next_steps(results: list[Result], tracked: bool) -> list[str]:
    first, lines = results[0], []
    is_best = results[1:] and first.has_target
    if _ranking_key(first) == _ranking_key(results[-1]):
        lines.append(f"{'Best report' if is_best else 'Report'}: {first.folder / REPORT}")
    if results[1:]:
        lines.append(f"All runs side by side: {own_file('index.html')}")
    if not first.has_target:
        return [*lines, f"Tables: {', '.join(DAYS_TABLES)} in {first.folder}"]
    predict = f"wearlab predict {shlex.quote(str(first.folder))} YOUR_FILE -o predictions.csv"
    return [*lines, f"Next: {'wearlab ui' if tracked and results[1:] else predict}"]
