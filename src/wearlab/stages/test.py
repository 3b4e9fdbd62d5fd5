"""Score the saved model on recordings that took no part in making it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wearlab.errors import WearlabError
from wearlab.evaluate.metrics import Macro
from wearlab.evaluate.scored import Evaluation, Predictions, Step
from wearlab.files import write_json
from wearlab.model.saved import Model, load
from wearlab.model.scoring import Conform, ModelPredictions
from wearlab.model.training import TrainingData, name_digest
from wearlab.notes import Note
from wearlab.parts import CLASSES, build
from wearlab.split.fingerprints import Fingerprints
from wearlab.stages import cached
from wearlab.stages.clean import Preparation, load_whole
from wearlab.stages.evaluate import metrics_of, steps_of, write_scores
from wearlab.stages.gather import describe_data
from wearlab.stages.job import Job
from wearlab.survey import refuse_unreadable
from wearlab.table import Target

_MAX_NAMED = 5


def run(job: Job, out: Path) -> None:
    """Write what `evaluate` does. Steps that the model lacks, such as a rule, run beside it."""
    folder = job.inputs["package"] / cached.MODEL
    model, spec = load(folder, trust=True), job.spec
    pipeline = replace(model.pipeline, features=build(spec["features"]), steps=spec["inputs"])
    beside = {n: cached.ensemble(job, n) for n in pipeline.steps if n not in model.ensembles}
    model = replace(model, pipeline=pipeline, ensembles=model.ensembles | beside)
    if training := TrainingData.read(folder, len(model.classes) or 1):
        training = replace(training, fingerprints=partial(cached.fingerprints, job))  # all, named
    score_model(model, training, steps_of(job), spec, Path(job.facts["path"]), out, job.name)


def score_model(
    model: Model,
    training: TrainingData | None,
    steps: list[Step],
    spec: Mapping[str, Any],
    path: Path,
    out: Path,
    label: str,
    adapted_on: TrainingData | None = None,
) -> None:
    """Read, predict and score labelled recordings, and describe them under `data` in the details.

    Args:
        model: What predicts.
        training: What it knows of its training data, if anything.
        steps: Those to score.
        spec: The settings of `evaluate`, and how to read: see `wearlab.plan.holdout.TestSet`.
        path: The study.
        out: The folder to write to.
        label: What progress lines call the work.
        adapted_on: What it knows of the data that it was adapted on, if it was.
    """
    tables = list(model.pipeline.features) if spec["figures"] else []
    with TemporaryDirectory(dir=out) as scratch:
        predicted, preparation, conform = predict_labelled(
            model, steps, tables, spec, path, Path(scratch), label
        )
        test = _describe_test(predicted, preparation, conform, training, adapted_on, path)
        metrics = metrics_of(spec)
        if spec["is_other_study"] and test["classes"]["only_model"]:
            shared = [model.classes.index(name) for name in test["classes"]["shared"]]
            macro = {n: replace(m, labels=shared) for n, m in metrics.items() if type(m) is Macro}
            metrics, test = metrics | macro, test | {"averaged_over_shared": True}
        predictions = Predictions(
            target=predicted.target,
            people=tuple(predicted.people),
            steps=steps,
            unseen_people=all(
                each["seen_people"] == [] and not each["seen_recordings"]
                for each in (test, test.get("adapted_on", test))
            ),
            shards=partial(predicted.shards, training.mean if training else None),
            protocol=Evaluation(spec["protocol"], ["test"], {"test": test}, _notes(test)),
        )
        focus = [each for each in spec["people"] or () if str(each) in predicted.people]
        settings = {**spec, "people": focus or None}
        details = write_scores(predictions, metrics, settings, out, preparation.details.metadata)
    ticked_s = {} if CLASSES.of(predicted.labeller) else {predicted.target.name: predicted.ticked_s}
    data = describe_data(spec, [vars(preparation.details)], ticked_s)
    write_json(out / cached.DETAILS, details | {"data": data})


def predict_labelled(
    model: Model,
    steps: list[Step],
    tables: list[str],
    spec: Mapping[str, Any],
    path: Path,
    scratch: Path,
    label: str,
) -> tuple[ModelPredictions, Preparation, Conform]:
    """Read and predict labelled recordings, and return that with what was learnt in reading them.

    The values of `steps` and of the feature sets in `tables` are kept in `scratch`. The other
    arguments are those of `score_model`.
    """
    target = Target(spec["target"], model.classes, model.pipeline.level)
    source, conform = build(spec["source"]), Conform(model, spec.get("site"))
    preparation = Preparation(
        source, [conform, *model.pipeline.cleaners], audit=spec.get("audit", True)
    )
    if spec["listings"] is None:
        dataset = load_whole(source, spec, path, test=True)
        if target.level == "person":
            dataset = replace(
                dataset, recordings=sorted(dataset.recordings, key=lambda r: r.person)
            )
        pieces = preparation.clean(dataset, label)
    else:
        pieces = preparation.read_and_clean(path, spec["listings"], label)
    predicted = ModelPredictions(
        model=model,
        target=target,
        labeller=build(spec["labeller"]),
        steps=steps,
        scratch=scratch,
        tables=tables,
    )
    predicted.add(pieces)
    read = preparation.details
    if not (spec["skip_unreadable"] and read.people):
        refuse_unreadable(spec["unreadable"] | read.unreadable, others=len(read.people))
    return predicted, preparation, conform


def _describe_test(
    predicted: ModelPredictions,
    preparation: Preparation,
    conform: Conform,
    training: TrainingData | None,
    adapted_on: TrainingData | None,
    path: Path,
) -> dict[str, Any]:
    """Return the people, recordings, classes and sites that the test data shares with the model."""
    people, fingerprints = preparation.details.people, preparation.fingerprints()
    test = _overlap(training, people, fingerprints) | _classes(predicted, path)
    if adapted_on:
        test["adapted_on"] = _overlap(adapted_on, people, fingerprints)
    return test | {
        "sites": conform.sites(),
        "missing_sensors": sorted(conform.missing),
        "people": list(predicted.people),
    }


def _overlap(
    training: TrainingData | None, people: list[str], fingerprints: Fingerprints
) -> dict[str, Any]:
    """Return the people and the recordings that training had too; None if that is unknown."""
    if training is None:
        return {"seen_people": None, "seen_recordings": None, "seen_as": None}
    names, originals = set(training.people), training.originals_of(fingerprints)
    return {
        "seen_people": [name for name in dict.fromkeys(people) if name_digest(name) in names],
        "seen_recordings": None if originals is None else list(originals),
        "seen_as": originals,
    }


def _classes(predicted: ModelPredictions, path: Path) -> dict[str, Any]:
    """Return the classes that are `shared`, those of `only_model`, and ticks of `only_test`."""
    own, ticks = predicted.target.columns, +predicted.ticks
    if not predicted.labelled:
        raise WearlabError(
            f"No tick of the test data in {path} has a label that the model knows. It has "
            f"{_listed(list(ticks)) or 'no labelled tick'}, and the model knows {', '.join(own)}. "
            "If they are other names for the same, add label_names to its study.yaml."
        )
    classes = {
        "shared": [name for name in predicted.target.classes if name in ticks],
        "only_model": [name for name in own if name not in ticks],
        "only_test": {name: count for name, count in ticks.items() if name not in own},
    }
    return {"classes": classes}


def _notes(test: Mapping[str, Any]) -> list[Note]:
    """Return what the terminal and the page say of the test data."""
    notes = [_trained_on(test["seen_as"], has_mean=test["seen_people"] is not None)]
    if "adapted_on" in test:
        notes = _adapted_on(test["adapted_on"], notes)
    if people := test["seen_people"]:
        template = "The same people are in both the training and the test data, by name: {people}."
        notes.append(Note("seen_people", template, severity="warning", people=_listed(people)))
    classes, sites = test["classes"], test["sites"]
    if classes["shared"]:
        template = "Shared classes, on which it is scored: {names}."
        notes.append(Note("shared_classes", template, names=", ".join(classes["shared"])))
    if unknown := classes["only_test"]:
        template = "The model never learnt {names}, so those {ticks:,} ticks are not scored."
        values: dict[str, Any] = {"names": ", ".join(unknown), "ticks": sum(unknown.values())}
        notes.append(Note("unknown_classes", template, severity="warning", **values))
    if absent := classes["only_model"]:
        template = "The test data has no {names}; to predict such a class counts as an error."
        template += " Macro means are over the shared classes." * ("averaged_over_shared" in test)
        notes.append(Note("absent_classes", template, names=", ".join(absent)))
    if sites["model"] or sites["test"]:
        template = "Shared sites: {shared}. The model has {model}, and the test data {test}."
        values = {key: ", ".join(own) or "none by name" for key, own in sites.items()}
        notes.append(Note("shared_sites", template, **values))
    if missing := test["missing_sensors"]:
        template = (
            "The model did without {streams}, which its training data always had. One that is "
            "trained on the shared sensors alone, by data.source.sensors, may score better."
        )
        notes.append(
            Note("missing_sensors", template, severity="warning", streams=_listed(missing))
        )
    return notes


def _trained_on(recordings: Mapping[str, str] | None, has_mean: bool) -> Note:
    if recordings is None and has_mean:
        template = "The model was trained with data.audit=false, so copies were not looked for."
        return Note("training_unknown", template)
    if recordings is None:
        template = (
            "This model is of an earlier release, so it cannot tell whether it was trained on "
            "these recordings. The baseline goes by their own labels."
        )
        return Note("training_unknown", template, severity="warning")
    if not recordings:
        return Note(
            "unseen_recordings", "None of these recordings is in the model's training data."
        )
    template = (
        "The model was trained on {count:,} of these recordings, so the score is too good. "
        "Its training data has the same samples as {names}."
    )
    names = [f"{name} (there {other})" if other else name for name, other in recordings.items()]
    return Note(
        "seen_recordings", template, severity="warning", count=len(names), names=_listed(names)
    )


def _adapted_on(seen: Mapping[str, Any], notes: list[Note]) -> list[Note]:
    """Return the `notes` on the training data, with one on the data that it was adapted on."""
    if recordings := seen["seen_recordings"]:
        template = (
            "The model was adapted on {count:,} of these recordings, so the score is too good. "
            "It was trained on the same samples as {names}. Score it on later recordings."
        )
        values: dict[str, Any] = {"count": len(recordings), "names": _listed(recordings)}
        warning = Note("adapted_recordings", template, severity="warning", **values)
        return [warning, *(note for note in notes if note.kind != "unseen_recordings")]
    if people := seen["seen_people"]:
        template = "The model was adapted to {people}, so the score says nothing of new people."
        return [*notes, Note("adapted_people", template, people=_listed(people))]
    return notes


def _listed(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")
