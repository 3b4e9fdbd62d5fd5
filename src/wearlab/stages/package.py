"""Put the whole pipeline into a model's folder."""

from dataclasses import replace
from pathlib import Path

from wearlab.clean.chain import clean_all
from wearlab.errors import WearlabError
from wearlab.model.pipeline import Pipeline
from wearlab.model.saved import save_model
from wearlab.model.sensors import describe_sensors
from wearlab.parts import build
from wearlab.recording import Recording
from wearlab.split.clips import signal_of
from wearlab.stages import cached
from wearlab.stages.job import Job

_PROBE_TICKS = 30


def run(job: Job, out: Path) -> None:
    """Save the model."""
    spec, labels = job.spec, cached.labels(job)
    recordings = cached.acquired(job).recordings
    pipeline = Pipeline(labels.classes[spec["target"]], sensors={}, **build(spec["pipeline"]))
    longest = max(labels.pieces, key=lambda piece: len(piece.ticks)).recording
    example = next(recording for recording in recordings if recording.name == longest)
    usual = _columns(pipeline, example, set(example.streams))
    sensors = describe_sensors(
        recordings, lambda some: _columns(pipeline, example, some) == usual, spec["any_gravity"]
    )
    ensembles = {name: cached.step_folder(job, name) / cached.ENSEMBLE for name in pipeline.steps}
    pipeline = replace(pipeline, sensors=sensors)
    save_model(out / cached.MODEL, pipeline, ensembles, {"simulated": spec["simulated"]})


def _columns(pipeline: Pipeline, recording: Recording, streams: set[str]) -> list[list[str]]:
    """Return the features' names given only `streams`; nothing if the pipeline refuses."""
    kept = {name: stream for name, stream in recording.streams.items() if name in streams}
    try:
        pieces = clean_all(replace(recording, streams=kept), pipeline.cleaners) if kept else []
        for piece in pieces:
            if len(ticks := pipeline.ticker.ticks(piece)[:_PROBE_TICKS]):
                clip = signal_of(piece, ticks)
                return [each.extract(clip, ticks)[1] for each in pipeline.features.values()]
    except WearlabError:
        pass
    return []
