"""Score every step's held-out predictions."""

from functools import partial
from pathlib import Path

from wearlab import store
from wearlab.evaluate.held_out import held_out_predictions
from wearlab.evaluate.parquet import write_parquet
from wearlab.evaluate.report_data import draw_figures, final_pieces, timelines, write_pieces
from wearlab.evaluate.scored import Predictions, Step
from wearlab.evaluate.summary import score_predictions
from wearlab.files import read_json, write_json
from wearlab.fit.study import Study
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Write the scores, the predictions, the study's own figures, and what timelines show."""
    spec, predictions = job.spec, predictions_of(job)
    metrics = build({spec["headline"]: None} | spec["metrics"])  # the headline comes first
    scores = score_predictions(
        predictions, metrics, people=spec["people"], smoothed=spec["smoothed"]
    )
    figures = draw_figures(build(spec["figures"]).values(), predictions, out)
    write_json(out / cached.DETAILS, scores | {"figures": figures})
    pieces = (piece for _, piece in final_pieces(predictions))
    write_pieces(out / "held_out.csv", predictions.target.outputs, pieces)
    write_parquet(out / "predictions.parquet", predictions)
    store.save(timelines(predictions, scores), out / cached.TIMELINES)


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
