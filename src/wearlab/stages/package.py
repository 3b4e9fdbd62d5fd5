"""Put the whole pipeline into a model's folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from wearlab import store
from wearlab.clean.chain import clean_recording
from wearlab.errors import WearlabError
from wearlab.model.saved import save_model
from wearlab.parts import build
from wearlab.pipeline.driver import Pipeline
from wearlab.predict.sensitivity import reference_of
from wearlab.recording import Recording
from wearlab.sensors import describe_sensors
from wearlab.split.clips import signal_of
from wearlab.stages import cached
from wearlab.stages.excerpts import spread_excerpts
from wearlab.stages.job import Job

_PROBE_TICKS = 30


def run(job: Job, out: Path) -> None:
    """Save the model."""
    spec, classes = job.spec, cached.study_index(job).labels.classes
    examples = spread_excerpts([folder / cached.EXCERPTS for folder in job.by_shard("clean")])
    pipeline = Pipeline(classes[spec["target"]], sensors={}, **build(spec["pipeline"]))
    sensors = describe_sensors(examples, _probe(pipeline, examples), spec["any_gravity"])
    ensembles = {name: cached.step_folder(job, name) / cached.ENSEMBLE for name in pipeline.steps}
    pipeline = replace(pipeline, sensors=sensors)
    fitted = {name: store.load(path, trust=True) for name, path in ensembles.items()}
    pipeline = replace(pipeline, familiar=reference_of(pipeline, fitted, examples))
    save_model(out / cached.MODEL, pipeline, ensembles, {"simulated": spec["simulated"]})


def _probe(pipeline: Pipeline, examples: list[Recording]) -> Callable[[set[str]], bool]:
    """Return a test of whether some streams give the same features as all of them."""
    for example in sorted(examples, key=lambda each: each.start - each.end):
        if usual := _columns(pipeline, example, set(example.streams)):
            return lambda streams: _columns(pipeline, example, streams) == usual
    return lambda streams: False


def _columns(pipeline: Pipeline, recording: Recording, streams: set[str]) -> list[list[str]]:
    """Return the features' names given only `streams`; nothing if the pipeline refuses."""
    kept = {name: stream for name, stream in recording.streams.items() if name in streams}
    try:
        pieces = (
            clean_recording(replace(recording, streams=kept), pipeline.cleaners) if kept else []
        )
        for piece in pieces:
            if len(ticks := pipeline.ticker.ticks(piece)[:_PROBE_TICKS]):
                clip = signal_of(piece, ticks)
                return [each.extract(clip, ticks)[1] for each in pipeline.features.values()]
    except WearlabError:
        pass
    return []
