"""Score every step's held-out predictions."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from wearlab import store
from wearlab.errors import WearlabError
from wearlab.evaluate import summary
from wearlab.evaluate.paired import paired_difference
from wearlab.evaluate.scored import Evidence, Scored
from wearlab.files import read_json, write_json
from wearlab.label.labels import Labels
from wearlab.model.answers import SPAN_COLUMNS, csv_rows, tick_rows
from wearlab.model.pipeline import Answer
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.table import Ticks


def run(job: Job, out: Path) -> None:
    """Write held_out.csv, the scores, the study's own figures, and the final answers' truth."""
    spec, labels = job.spec, cached.labels(job)
    metrics, final = build(spec["metrics"]), spec["steps"][-1]["name"]
    focus = labels.numbers_of(spec["people"]) if spec["people"] else None
    scored = _scored_steps(job, labels)
    stages = {name: summary.scores_of(each, metrics, focus) for name, each in scored.items()}
    for step in spec["steps"]:
        name, before = step["name"], stages[step["over"]]
        difference = paired_difference(
            *(_by_person(each, spec["headline"]) for each in (stages[name], before))
        )
        stages[name] |= read_json(cached.step_folder(job, name) / cached.DETAILS)
        stages[name] |= {"stage": step["stage"], "over": step["over"], "difference": difference}
    answers = scored[final]
    scores = {
        "headline": {
            "metric": spec["headline"],
            "people": spec["people"] and [str(person) for person in spec["people"]],
            "value": stages[final]["focus_scores"][spec["headline"]],
            "baseline": stages["prior"]["focus_scores"][spec["headline"]],
        },
        "metrics": {
            name: {"title": metric.title, "higher_is_better": metric.higher_is_better}
            for name, metric in metrics.items()
        },
        "scores": stages[final]["scores"],
        "final": final,
        "stages": stages,
        "classes": summary.by_class(answers),
        "confusion": answers.confusion.tolist(),
        "calibration": summary.calibration(answers),
        "figures": _draw_figures(job, answers, out),
    }
    write_json(out / cached.DETAILS, scores)
    _write_held_out(answers, labels, out)


def _scored_steps(job: Job, labels: Labels) -> dict[str, Scored]:
    """Return the baseline's and each step's predictions for the rows that are held out."""
    spec, cuts = job.spec, cached.cuts(job)
    rows = cuts.rows[cuts.scored]
    truth, folds = labels.targets(spec["target"], rows), build(spec["folds"]).folds(labels, rows)
    held_out = np.any([fold.held_out for fold in folds], axis=0)
    prior = Scored(
        rows,
        truth,
        summary.prior_probabilities(truth, folds),
        labels.classes[spec["target"]],
        labels.people,
        build(spec["decoder"]),
        cache(lambda: cached.cleaned(job).recordings),
    )
    if not prior.labelled[held_out].any():
        raise WearlabError("None of the held-out people has a label. Check split.folds.")
    scored = {"prior": prior} | {
        step["name"]: replace(prior, probabilities=cached.table(job, step["name"]).values)
        for step in spec["steps"]
    }
    return {name: each.where(held_out) for name, each in scored.items()}


def _by_person(stage: dict[str, Any], metric: str) -> dict[str, float]:
    return {person: scores[metric] for person, scores in stage["by_person"].items()}


def _draw_figures(job: Job, scored: Scored, out: Path) -> list[dict[str, str]]:
    evidence = Evidence(
        scored,
        partial(cached.table, job),
        lambda name: store.load(cached.step_folder(job, name) / cached.ENSEMBLE, trust=True),
    )
    drawn = []
    for number, plot in enumerate(build(job.spec["figures"]).values()):
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 4), dpi=110, layout="constrained")
        plot.draw(figure, evidence)
        figure.savefig(out / f"figure-{number}.png")
        drawn.append({"file": f"figure-{number}.png", "title": plot.title, "caption": plot.caption})
    return drawn


def _write_held_out(scored: Scored, labels: Labels, out: Path) -> None:
    rows, spans = scored.rows, list(scored.rows.pieces())
    answers = [
        Answer(
            labels.pieces[rows.piece[span.start]].recording,
            Ticks(rows.starts[span], rows.ends[span]),
            scored.probabilities[span],
        )
        for span in spans
    ]
    with csv_rows(out / "held_out.csv", (*SPAN_COLUMNS, *scored.classes)) as writer:
        writer.writerows(tick_rows(answers))
    timelines = [
        {
            "recording": answer.recording,
            "person": labels.people[rows.person[span.start]],
            "ticks": answer.ticks,
            "truth": scored.truth[span].astype(np.float32),
            "probabilities": answer.probabilities,
        }
        for answer, span in zip(answers, spans, strict=True)
    ]
    store.save(timelines, out / cached.TIMELINES)
