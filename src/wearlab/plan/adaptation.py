"""`wearlab adapt`: from a saved model and a few labels to a new saved model."""

import json
import shlex
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from wearlab import store
from wearlab.datasets.simulated import MARK
from wearlab.errors import WearlabError
from wearlab.evaluate.scored import Step
from wearlab.files import atomic, write_json
from wearlab.model import adaptation
from wearlab.model.saved import Model, extras_of, load, model_folder, save_model
from wearlab.model.scoring import ModelPredictions
from wearlab.model.training import ADAPTED, TrainingData
from wearlab.notes import Note
from wearlab.plan.labelled_study import open_study, parse_overrides, read_scoring, require_apart
from wearlab.sensors import SiteChoice
from wearlab.stages import cached
from wearlab.stages.clean import Preparation
from wearlab.stages.test import predict_labelled

_STAGE = "adapt"


def adapt_model(
    model_path: Path,
    study: Path,
    out: Path,
    overrides: Sequence[str] = (),
    *,
    trust: Collection[str] = (),
    site: SiteChoice = None,
) -> list[Note]:
    """Write a copy of a model that has also learnt from a labelled study, and return notes on it.

    Args:
        model_path: The folder of a model or of its run.
        study: A folder or an archive, with any of the model's classes.
        out: A folder that is new or empty.
        overrides: Of `data.source` and `data.skip_unreadable`.
        trust: The full names of your own classes that the model may import.
        site: As for `Model.predict`.
    """
    given, folder = parse_overrides(overrides), model_folder(model_path)
    require_apart(study, out)
    model = load(folder, trust)
    _require_replaceable(out, folder)
    adaptation.require_adaptable(model.pipeline)
    model = replace(model, pipeline=adaptation.with_comparable_features(model.pipeline))
    scoring, inputs = read_scoring(folder, model), adaptation.correction_inputs(model)
    _, _, spec = open_study(study, scoring, given, trust, site)
    training = TrainingData.read(folder, len(model.classes))
    with TemporaryDirectory(prefix="wearlab-") as scratch, threadpool_limits(1):  # as in a run
        predicted, preparation, conform = predict_labelled(
            model, [Step(inputs[0], "train")], inputs[1:], spec, study, Path(scratch), "recordings"
        )
        _require_known_classes(predicted, study)
        table, truth = adaptation.labelled_examples(predicted.shards(None), inputs)
        new, step = adaptation.adapted(model, table, truth, training.mean if training else None)
    people, fingerprints = set(preparation.details.people), preparation.fingerprints()
    record = TrainingData.of(truth.mean(axis=0), people, lambda: iter([fingerprints]))
    if earlier := TrainingData.read(folder / ADAPTED, len(model.classes)):
        record = record.joined(earlier)
    with atomic(out.resolve()) as written:
        _save(replace(new, simulated=model.simulated or (study / MARK).is_file()), written)
        stages = scoring.stages | {step: _STAGE}
        write_json(written / cached.SCORING, scoring.model_dump() | {"stages": stages})
        record.write(written / ADAPTED)
        if training:
            training.write(written)
    notes = _notes(predicted, len(table), sorted(conform.missing))
    return [*map(Note.from_json, spec["notes"]), *_reading_notes(preparation), *notes]


def _require_replaceable(out: Path, model: Path) -> None:
    new, old = out.resolve(), model.resolve()
    if new.is_relative_to(old) or old.is_relative_to(new):
        raise WearlabError(f"Writing to {out} would change the model {model}. Name a new folder.")
    if out.exists() and (out.is_file() or any(out.iterdir())):
        raise WearlabError(f"{out} is there already. Delete it, or name a new folder.")


def _require_known_classes(predicted: ModelPredictions, study: Path) -> None:
    known = predicted.target.classes
    if new := [name for name in +predicted.ticks if name not in known]:
        template = (
            "{study} has a class that the model does not know: {new}. Adapting cannot learn a new "
            "class, and the model's are {known}. Leave it out with {setting}, rename it by "
            "label_names in study.yaml, or add the recordings to the study and train again."
        )
        names: dict[str, Any] = {"study": study, "new": ", ".join(new), "known": ", ".join(known)}
        setting = shlex.quote(f"data.source.unlabelled={json.dumps(new, ensure_ascii=False)}")
        raise WearlabError(Note("unknown_classes", template, setting=setting, **names))
    if not predicted.labelled:
        raise WearlabError(f"No tick of {study} has a label. Label some seconds of each class.")


def _save(model: Model, folder: Path) -> None:
    with TemporaryDirectory(prefix="wearlab-") as scratch:
        files = {name: Path(scratch, f"step-{n}") for n, name in enumerate(model.ensembles)}
        for name, file in files.items():
            store.save(model.ensembles[name], file)
        about = {"simulated": model.simulated}
        save_model(folder, model.pipeline, files, about, extras_of(model.ensembles))


def _reading_notes(preparation: Preparation) -> Iterator[Note]:
    """Yield the warnings about each recording."""
    for name, notes in preparation.details.notes.items():
        yield from (n.about(name) for n in map(Note.from_json, notes) if n.severity == "warning")


def _notes(predicted: ModelPredictions, used: int, missing: list[str]) -> list[Note]:
    ticks, people = predicted.ticks, ", ".join(predicted.people)
    counts = ", ".join(f"{name} {count:,}" for name, count in (+ticks).items())
    template = "Adapted to {people} on {used:,} of the labelled ticks: {counts}."
    notes = [Note("adapted", template, people=people, used=used, counts=counts)]
    if absent := [name for name in predicted.target.classes if not ticks[name]]:
        template = "There are no examples of {names}; those are predicted as before."
        notes.append(Note("absent_classes", template, names=", ".join(absent)))
    if len(+ticks) == 1:
        template = "One class alone changes no prediction. Also label those that it is taken for."
        notes.append(Note("one_class", template, severity="warning"))
    if missing:
        template = "The recordings lack {streams}, which the training data always had."
        notes.append(
            Note("missing_sensors", template, severity="warning", streams=", ".join(missing))
        )
    return notes
