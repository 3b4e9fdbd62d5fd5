"""What metrics.json and report.html say of a run without a target."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

import yaml

from wearlab.report import actogram
from wearlab.report.render import count, render
from wearlab.report.result import DAYS_MEASURES, Result
from wearlab.summaries.person import DailySummary, Row
from wearlab.summaries.reference import reference_scores

_HEADLINE = "mvpa_min"


def days_scores(people: Sequence[Row], left_out: int) -> dict[str, Any]:
    """Return the means over people, and any scores against a reference, as any run has its scores.

    Args:
        people: The fields of each `Person`.
        left_out: How many files could not be read.
    """
    by_person = {
        person["row"]["person"]: {name: person["row"][name] for name in DAYS_MEASURES}
        for person in people
    }
    scores: dict[str, float | None] = {}
    for name in DAYS_MEASURES:
        known = [own[name] for own in by_person.values() if own[name] is not None]
        scores[name] = fmean(known) if known else None
    sleep, steps = (
        {name: counts for person in people for name, counts in person[kind].items()}
        for kind in ("sleep_counts", "step_counts")
    )
    scores |= reference_scores(list(sleep.values()), list(steps.values()))
    headline = {"metric": _HEADLINE, "value": scores[_HEADLINE], "baseline": None, "people": None}
    return {
        "headline": headline | {"left_out": left_out},
        "metrics": {n: {"title": t, "higher_is_better": True} for n, t in DAYS_MEASURES.items()},
        "scores": scores,
        "reference": {"sleep": sleep, "steps": steps},
        "final": "days",
        "stages": {"days": {"scores": scores, "by_person": by_person}},
        "protocol": {"name": "nothing is learnt"},
        "unseen_people": True,
        "classes": {},
        "searches": {},
    }


def days_page(
    result: Result, summary: DailySummary, people: Sequence[Row], recordings: Sequence[Row]
) -> str:
    """Return the report.

    Args:
        result: The run.
        summary: Its settings.
        people: The fields of each `Person`, with the actogram's paths.
        recordings: Each one's `name`, `person` and `notes`.
    """
    own = defaultdict(list)
    for recording in recordings:
        own[recording["person"]].append(recording)
    shown = [
        person
        | {"recordings": (theirs := own[person["row"]["person"]])}
        | {"problems": list(_problems(person, theirs, summary))}
        for person in people
    ]
    nights = result.metrics["reference"]["sleep"]
    return render(
        "days.html",
        run=result.metrics,
        about=result.config["about"],
        settings=yaml.safe_dump(result.config, sort_keys=False, allow_unicode=True),
        summary=summary,
        people=shown,
        measures=DAYS_MEASURES,
        nights={name: reference_scores([counts], []) for name, counts in nights.items()},
        view_box=f"0 0 {actogram.BINS} {actogram.HEIGHT}",
        top_mg=actogram.TOP_MG,
    )


def _problems(person: Row, recordings: Sequence[Row], summary: DailySummary) -> Iterator[str]:
    """Yield why a person lacks valid days or calibration."""
    if not person["row"]["valid"]:
        lacking = [day for day in person["days"] if not day["valid"]]
        short = sum(day["recorded_min"] < 60 * summary.valid_hours for day in lacking)
        causes = {"recorded": short, "worn": len(lacking) - short}
        why = [
            f"{count(days, 'day')} {how} for under {summary.valid_hours:g} h"
            for how, days in causes.items()
            if days
        ]
        valid = count(person["row"]["valid_days"], "valid day")
        yield f"{valid}, of {summary.valid_days} needed: {', '.join(why) or 'it has no more days'}."
    for each in recordings:
        for note in (note for note in each["notes"] if note.kind == "not_calibrated"):
            yield f"{each['name']} is not calibrated, as {note.values['why']}."
    if person["row"]["overlap"]:
        yield "Some recordings cover the same time, which so counts twice. Are they of one person?"
