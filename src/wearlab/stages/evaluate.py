"""Score every step's held-out predictions."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wearlab import store
from wearlab.evaluate.held_out import held_out_predictions
from wearlab.evaluate.names import HELD_OUT, PREDICTIONS
from wearlab.evaluate.outcomes import Metadata, Refit, describe_outcome
from wearlab.evaluate.parquet import write_parquet
from wearlab.evaluate.report_data import draw_figures, final_pieces, timelines, write_pieces
from wearlab.evaluate.resampling import refitted_scores
from wearlab.evaluate.scored import Metric, Predictions, Step
from wearlab.evaluate.summary import score_predictions
from wearlab.files import read_json, write_json
from wearlab.fit.study import Study
from wearlab.parts import FITS_QUICKLY, build
from wearlab.stages import cached
from wearlab.stages.fit import task_of
from wearlab.stages.job import Job

_MAX_REFITTED_ROWS = 300


def run(job: Job, out: Path) -> None:
    """Write the scores, the predictions, the study's own figures, and what timelines show."""
    predictions, metadata, refit = predictions_of(job), {}, None
    if predictions.target.level != "tick":
        shards = (read_json(folder / cached.DETAILS) for folder in job.by_shard("clean"))
        metadata = {name: each for shard in shards for name, each in shard["metadata"].items()}
        refit = _refit(job)
    details = write_scores(predictions, metrics_of(job.spec), job.spec, out, metadata, refit)
    write_json(out / cached.DETAILS, details)


def metrics_of(spec: Mapping[str, Any]) -> dict[str, Metric]:
    """Build the metrics in the settings of `evaluate`, the headline first."""
    return build({spec["headline"]: None} | spec["metrics"])


def steps_of(job: Job) -> list[Step]:
    """Return the steps that a job scores, with what their fits had to report."""
    return [
        Step(**step, details=read_json(cached.step_folder(job, step["name"]) / cached.DETAILS))
        for step in job.spec["steps"]
    ]


def write_scores(
    predictions: Predictions,
    metrics: Mapping[str, Metric],
    spec: Mapping[str, Any],
    out: Path,
    metadata: Metadata,
    refit: Refit | None = None,
) -> dict[str, Any]:
    """Write the tables of predictions, figures and timelines, and return the scores.

    `metadata` and `refit` serve for an outcome; see `describe_outcome`.
    """
    scores = score_predictions(
        predictions, metrics, people=spec["people"], smoothed=spec["smoothed"]
    )
    figures = draw_figures(build(spec["figures"]).values(), predictions, out)
    pieces = (piece for _, piece in final_pieces(predictions))
    write_pieces(out / HELD_OUT, predictions.target.outputs, pieces)
    write_parquet(out / PREDICTIONS, predictions)
    is_outcome = predictions.target.level != "tick"
    store.save([] if is_outcome else timelines(predictions, scores), out / cached.TIMELINES)
    if is_outcome:
        tested = scores["headline"]["metric"], metadata, spec["permutations"], refit
        scores["outcome"], notes = describe_outcome(predictions, metrics, *tested)
        protocol = replace(predictions.protocol, notes=[*predictions.protocol.notes, *notes])
        scores["protocol"] = protocol.to_json()
    return scores | {"figures": figures}


def _refit(job: Job) -> Refit | None:
    """Return the cross-validation of the last step on permuted data, if that is quick."""
    spec = job.spec["refit"]
    if not (spec and FITS_QUICKLY.of(learner := build(spec["learner"]))):
        return None
    task = task_of(replace(job, spec=spec))
    if task.ticks_by_person(unlabelled=True).sum() > min(_MAX_REFITTED_ROWS, task.size):
        return None
    examples = task.validation()
    folds = task.folds(examples.table.rows)
    return partial(refitted_scores, learner=learner, examples=examples, folds=folds)


def predictions_of(job: Job) -> Predictions:
    """Open the predictions that an `evaluate` job scores."""
    study, spec = Study(cached.study_index(job), cached.shards(job)), job.spec
    target, splitter = study.index.target(spec["target"]), build(spec["folds"])
    decoder, ensemble = build(spec["decoder"]), partial(cached.ensemble, job)
    return held_out_predictions(study, target, splitter, steps_of(job), decoder, ensemble)
