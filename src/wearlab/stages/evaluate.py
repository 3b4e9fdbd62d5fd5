"""Score every step's held-out predictions."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from wearlab import store
from wearlab.evaluate.held_out import held_out_predictions
from wearlab.evaluate.parquet import write_parquet
from wearlab.evaluate.report_data import draw_figures, final_pieces, timelines, write_pieces
from wearlab.evaluate.scored import Metric, Predictions, Step
from wearlab.evaluate.summary import score_predictions
from wearlab.files import read_json, write_json
from wearlab.fit.study import Study
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Write the scores, the predictions, the study's own figures, and what timelines show."""
    details = write_scores(predictions_of(job), metrics_of(job.spec), job.spec, out)
    write_json(out / cached.DETAILS, details)


def metrics_of(spec: Mapping[str, Any]) -> dict[str, Metric]:
    """Build the metrics in the settings of `evaluate`, the headline first."""
    return build({spec["headline"]: None} | spec["metrics"])


def write_scores(
    predictions: Predictions, metrics: Mapping[str, Metric], spec: Mapping[str, Any], out: Path
) -> dict[str, Any]:
    """Write the tables of predictions, figures and timelines, and return the scores."""
    scores = score_predictions(
        predictions, metrics, people=spec["people"], smoothed=spec["smoothed"]
    )
    figures = draw_figures(build(spec["figures"]).values(), predictions, out)
    pieces = (piece for _, piece in final_pieces(predictions))
    write_pieces(out / "held_out.csv", predictions.target.outputs, pieces)
    write_parquet(out / "predictions.parquet", predictions)
    store.save(timelines(predictions, scores), out / cached.TIMELINES)
    return scores | {"figures": figures}


def predictions_of(job: Job) -> Predictions:
    """Open the predictions that an `evaluate` job scores."""
    study, spec = Study(cached.study_index(job), cached.shards(job)), job.spec
    steps = [
        Step(**step, details=read_json(cached.step_folder(job, step["name"]) / cached.DETAILS))
        for step in spec["steps"]
    ]
    target, splitter = study.index.target(spec["target"]), build(spec["folds"])
    decoder, ensemble = build(spec["decoder"]), partial(cached.ensemble, job)
    return held_out_predictions(study, target, splitter, steps, decoder, ensemble)
