"""Put the whole pipeline into a model's folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path

from wearlab.clean.chain import clean_recording
from wearlab.errors import WearlabError
from wearlab.model.saved import extras_of, save_model
from wearlab.model.training import TrainingData
from wearlab.parts import build
from wearlab.pipeline.driver import Pipeline
from wearlab.predict.sensitivity import reference_of
from wearlab.recording import Recording
from wearlab.sensors import describe_sensors
from wearlab.stages import cached
from wearlab.stages.job import Job

_PROBE_TICKS = 30
_MAX_EXAMPLES, _MAX_BYTES = 300, 100e6


def run(job: Job, out: Path) -> None:
    """Save the model, and beside it the simple rules that `wearlab evaluate` compares it with."""
    spec, labels = job.spec, cached.study_index(job).labels
    examples = _examples([folder / cached.EXAMPLES for folder in job.by_shard("clean")])
    parts = build(spec["pipeline"] | spec["model"])
    pipeline = Pipeline(labels.classes[spec["target"]], sensors={}, level=labels.level, **parts)
    sensors = describe_sensors(examples, _probe(pipeline, examples), spec["any_gravity"])
    pipeline, about = replace(pipeline, sensors=sensors), {"simulated": spec["simulated"]}
    if spec["rules"]["steps"]:
        rules = replace(pipeline, **build(spec["rules"]))
        save_model(out / cached.RULES, rules, _files(job, rules), about)
    fitted = {name: cached.ensemble(job, name) for name in pipeline.steps}
    pipeline = replace(pipeline, familiar=reference_of(pipeline, fitted, examples))
    save_model(out / cached.MODEL, pipeline, _files(job, pipeline), about, extras_of(fitted))
    index = cached.study_index(job)
    mean, fingerprints = index.mean(index.target(spec["target"])), partial(cached.fingerprints, job)
    TrainingData.of(mean, index.labels.people, fingerprints).write(out / cached.MODEL)


def _files(job: Job, pipeline: Pipeline) -> dict[str, Path]:
    return {name: cached.step_folder(job, name) / cached.ENSEMBLE for name in pipeline.steps}


def _examples(folders: list[Path]) -> list[Recording]:
    """Return a bounded number of the shards' examples, taking from each shard in turn."""
    counts = {folder: len(cached.open_recordings(folder)) for folder in folders}
    turns = zip_longest(*([(folder, n) for n in range(counts[folder])] for folder in folders))
    examples, size = [], 0
    for folder, number in islice(filter(None, chain.from_iterable(turns)), _MAX_EXAMPLES):
        examples.append(cached.open_recordings(folder)[number])
        size += sum(stream.values.nbytes for stream in examples[-1].streams.values())
        if size > _MAX_BYTES:
            break
    return examples


def _probe(pipeline: Pipeline, examples: list[Recording]) -> Callable[[set[str]], bool]:
    """Return a test of whether some streams give the same features as all of them."""
    for example in sorted(examples, key=lambda each: each.start - each.end):
        if usual := _columns(pipeline, example, set(example.streams)):
            return lambda streams: _columns(pipeline, example, streams) == usual
    return lambda streams: False


def _columns(pipeline: Pipeline, recording: Recording, streams: set[str]) -> list[tuple[str, ...]]:
    """Return the features' names given only `streams`; nothing if the pipeline refuses."""
    if not (kept := {name: each for name, each in recording.streams.items() if name in streams}):
        return []
    with suppress(WearlabError):
        for piece in clean_recording(replace(recording, streams=kept), pipeline.cleaners):
            if len(ticks := pipeline.ticker.ticks(piece)[:_PROBE_TICKS]):
                return [table.columns for table in pipeline.tables(piece, ticks).values()]
    return []
