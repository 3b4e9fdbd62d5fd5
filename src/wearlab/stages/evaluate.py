"""Score every step's held-out predictions, a shard at a time."""

from pathlib import Path
from typing import Any

from wearlab import store
from wearlab.errors import WearlabError, suggest
from wearlab.evaluate import headline
from wearlab.evaluate.scored import Metric
from wearlab.evaluate.summary import ByClass, ByPerson
from wearlab.files import read_json, write_json
from wearlab.model.tick_csv import write_ticks
from wearlab.parts import build
from wearlab.stages import cached, exhibits
from wearlab.stages.held_out import HeldOut
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Write the scores, held_out.csv, the study's own figures, and excerpts for timelines."""
    spec, held_out = job.spec, HeldOut(job)
    metrics = build({spec["headline"]: None} | spec["metrics"])  # the headline comes first
    final = spec["steps"][-1]["name"]
    stages, errors = _scores(job, held_out, metrics, final)
    leading = headline.leading_metric(spec["headline"], stages[final]["focus_scores"])
    higher_is_better = metrics[leading].higher_is_better
    for step in spec["steps"]:
        own = stages[step["name"]]
        own |= read_json(cached.step_folder(job, step["name"]) / cached.DETAILS)
        difference = headline.difference(stages, step["name"], step["over"], leading)
        own |= {"stage": step["stage"], "over": step["over"], "difference": difference}
    details = {
        "headline": _headline(spec, stages, leading, higher_is_better),
        "metrics": {
            name: {"title": metric.title, "higher_is_better": metric.higher_is_better}
            for name, metric in metrics.items()
        },
        "scores": stages[final]["scores"],
        "final": final,
        "stages": stages,
        **errors,
        "figures": exhibits.draw_figures(build(spec["figures"]).values(), held_out, out),
        "unseen_people": held_out.unseen,
    }
    write_json(out / cached.DETAILS, details)
    write_ticks(out / "held_out.csv", held_out.classes, exhibits.answers(held_out, final))
    scores = headline.by_person(stages[final], leading)
    timelines = exhibits.timelines(held_out, final, scores, higher_is_better)
    store.save(timelines, out / cached.TIMELINES)


def _scores(
    job: Job, held_out: HeldOut, metrics: dict[str, Metric], final: str
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return each step's scores by person, and the final step's by class."""
    focus = [_number_of(str(person), held_out.people) for person in job.spec["people"] or ()]
    names = ["prior", *(step["name"] for step in job.spec["steps"])]
    steps = {name: ByPerson(metrics, held_out.people) for name in names}
    errors = ByClass(held_out.classes)
    for part in held_out.parts():
        for name, step in steps.items():
            step.add(part.steps[name], len(part.names))
        errors.add(part.steps[final])
    if not steps[final].labelled:
        raise WearlabError("None of the held-out people has a label. Check split.folds.")
    return {name: step.summary(focus or None) for name, step in steps.items()}, errors.summary()


def _headline(
    spec: dict[str, Any], stages: dict[str, Any], metric: str, higher_is_better: bool
) -> dict[str, Any]:
    final = spec["steps"][-1]["name"]
    unsmoothed = None if spec["smoothed"] else headline.before_smoothing(stages, metric)
    shown = unsmoothed["step"] if unsmoothed else final
    return {
        "metric": metric,
        "people": spec["people"] and [str(person) for person in spec["people"]],
        "value": stages[final]["focus_scores"][metric],
        "baseline": stages["prior"]["focus_scores"][metric],
        "rule": headline.strongest_rule(stages, shown, metric, higher_is_better),
        "unsmoothed": unsmoothed,
    }


def _number_of(person: str, people: tuple[str, ...]) -> int:
    if person not in people:
        raise WearlabError(f"The data has no person '{person}'. {suggest(person, people)}")
    return people.index(person)
