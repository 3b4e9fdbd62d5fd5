"""The course of `wearlab evaluate`: a run's test and report, with a saved model and no workflow."""

import json
import shlex
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from wearlab.datasets.simulated import MARK
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.evaluate.names import with_named_metrics
from wearlab.evaluate.scored import BASELINE, Step
from wearlab.files import read_json
from wearlab.folders import digest_of, files_of
from wearlab.model.saved import Model, load, model_folder
from wearlab.model.training import TrainingData
from wearlab.nested import updated
from wearlab.notes import Note
from wearlab.parts import build, locate
from wearlab.plan.check import check_parts
from wearlab.plan.compose import compose_config
from wearlab.plan.holdout import FOLDER, first_that_reads, reading_spec, sources_for
from wearlab.plan.home import options_of
from wearlab.plan.jobs import key_of, scoring_of
from wearlab.plan.request import Change, choices_of
from wearlab.plan.schema import About, Evaluate, Label, Part
from wearlab.plan.shards import has_survey
from wearlab.report.result import CONFIG, METRICS, NOTES, PICTURES, PREDICTIONS, REPORT, Result
from wearlab.sensors import SiteChoice
from wearlab.stages import cached
from wearlab.stages.report import write_report
from wearlab.stages.test import score_model
from wearlab.store.names import current_path
from wearlab.survey import Survey

_VARIANT = "evaluated"
_KEYS = ("data.skip_unreadable", "evaluate.headline", "evaluate.metrics")
_FILES = (PREDICTIONS, "held_out.csv", NOTES, *PICTURES, REPORT, CONFIG, METRICS)
# Where the sources, labellers, metrics and figures lie that a model may name without --trust.
_OUR_PARTS = ("wearlab.study.folder.", "wearlab.datasets.", "wearlab.label.", "wearlab.evaluate.")


class _Scoring(BaseModel):
    """What `scoring_of` returns, from a file that anybody may have written."""

    experiment: str
    about: About
    data: dict[str, Part]
    label: Label
    evaluate: Evaluate
    stages: dict[str, str]


def evaluate_model(
    model_path: Path,
    study: Path,
    out: Path,
    overrides: Sequence[str] = (),
    *,
    trust: Collection[str] = (),
    site: SiteChoice = None,
) -> Result:
    """Score a saved model on a labelled study, and write a run's files, but for its model.

    Args:
        model_path: The folder of a model or of its run.
        study: A folder or an archive.
        out: A folder that is new, or has no file of those names but from an earlier evaluation.
        overrides: Of `data.source`, `data.skip_unreadable`, and the headline or the metrics.
        trust: The full names of your own classes that the model may import.
        site: As for `Model.predict`.
    """
    _require_replaceable(out)
    given = _given(overrides)
    if not study.exists():
        raise WearlabError(f"{study} does not exist.")
    if out.resolve().is_relative_to(study.resolve()):
        raise WearlabError(
            f"{out} lies within {study}, and would be read as data. Write elsewhere."
        )
    model = load(folder := model_folder(model_path), trust)
    scoring, notes = _scoring(folder, model), list[Note]()
    evaluate = _settings(scoring.evaluate, model, given["evaluate"])
    labeller = scoring.label.variables[scoring.label.target]
    for key, parts in {"evaluate": evaluate, "label": labeller}.items():
        _require_trusted(parts, trust)
        check_parts(parts, key)
    sources = (each | given["data"]["source"] for each in _sources(scoring, study, trust))
    source, survey = first_that_reads(sources, lambda each: _survey(each, study), notes)
    spec = evaluate | reading_spec(source, survey, notes)
    spec |= {"twin": None, "test": [], "is_other_study": True, "site": site}
    spec |= {"target": scoring.label.target, "labeller": labeller}
    spec |= {"protocol": f"a saved model, scored on {study.resolve().name}"}
    spec |= {"skip_unreadable": given["data"]["skip_unreadable"] is True}
    config = {
        "about": scoring.about.model_dump() | {"published": None, "caveats": []},
        "data": {"path": str(study), "source": source},
        "label": scoring.label.model_dump(),
        "evaluate": evaluate,
    }
    words = ["wearlab", "evaluate", str(model_path), str(study), "-o", str(out), *overrides]
    words += [word for name in trust for word in ("--trust", name)]
    sites = [site] if isinstance(site, str) else map("=".join, (site or {}).items())
    words += [word for each in sites for word in ("--site", each)]
    digest = key_of([spec["listings"], [digest_of(study / name) for name in _files(study, survey)]])
    run = {
        "experiment": scoring.experiment,
        "variant": _VARIANT,
        "study": scoring.about.study,
        "simulated": model.simulated or (study / MARK).is_file(),
        "overrides": list(overrides),
        "command": shlex.join(words),
        "code_version": version("wearlab"),
        "key": key_of([config, digest, [digest_of(folder / name) for name in files_of(folder)]]),
        "searches": {},
        "timings": {},
    }
    training = TrainingData.read(folder, len(model.classes) or 1)
    with TemporaryDirectory(prefix="wearlab-") as name, threadpool_limits(1):  # as in a run
        scratch, steps = Path(name), _steps(model, scoring.stages)
        score_model(model, training, steps, spec, study, scratch, "recordings")
        metrics = run | read_json(scratch / cached.DETAILS)
        metrics["data"]["digest"] = digest
        write_report(config, metrics, scratch, scratch)
        out.mkdir(parents=True, exist_ok=True)
        for file in _FILES:
            (out / file).unlink(missing_ok=True)
            if (scratch / file).exists():
                shutil.move(scratch / file, out / file)
    return Result.read(out)


def _given(overrides: Sequence[str]) -> dict[str, Any]:
    """Return the overrides as nested settings; they are those that messages on a study advise."""
    values = {}
    for word in overrides:
        change, *others = choices_of(word, most=1)
        if others or not (change.key in _KEYS or change.key.startswith("data.source.")):
            raise WearlabError(
                f"'{word}' cannot be set here. Give one value of data.source.KEY, "
                f"{', '.join(_KEYS)}."
            )
        values[change.key] = change.value
    return updated({"data": {"source": {}, "skip_unreadable": False}, "evaluate": {}}, values)


def _require_replaceable(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise WearlabError(f"{out} is a file. -o names a folder.")
    with suppress(DamagedFileError):
        if Result.read(out).metrics["variant"] == _VARIANT:
            return
    for name in (name for name in _FILES if (out / name).exists()):
        raise WearlabError(
            f"{out / name} is from no earlier evaluation, so it is not replaced. Write elsewhere."
        )


def _scoring(folder: Path, model: Model) -> _Scoring:
    """Return how the model's run scored it.

    A model of release 1 or 2 does not say. Then its run does, or else the likeliest experiment.
    """
    try:
        if (folder / cached.SCORING).is_file():
            content = read_json(folder / cached.SCORING)
        elif (folder.parent / CONFIG).is_file() and folder.name == cached.MODEL:
            run = Result.read(folder.parent)
            content = scoring_of(run.metrics["experiment"], run.config)
        else:
            content = _likeliest_experiment(model)
        scoring = _Scoring.model_validate(content)
        if "source" not in scoring.data or scoring.label.target not in scoring.label.variables:
            raise ValueError("it lacks a source or a labeller")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DamagedFileError(folder / cached.SCORING, error) from error
    return scoring


def _likeliest_experiment(model: Model) -> dict[str, Any]:
    pipeline, ranked = model.pipeline, []
    for name in options_of("experiment"):
        with suppress(WearlabError):
            config = compose_config(name, (), simulated=False)
            scoring, decoder = scoring_of(name, config), config["evaluate"]["decoder"]["_target_"]
            own = {*pipeline.features, *pipeline.steps}
            likeness = (
                decoder.endswith(f".{type(pipeline.decoder).__name__}"),
                config["label"]["ticks"]["_target_"].endswith(type(pipeline.ticker).__name__),
                len(own & {*config["features"], *scoring["stages"]}),
            )
            ranked.append((likeness, scoring))
    return max(ranked, key=lambda each: each[0])[1]


def _settings(evaluate: Evaluate, model: Model, given: dict[str, Any]) -> dict[str, Any]:
    """Return `evaluate` without the figures of steps that the model does not have."""
    known = {None, *model.pipeline.steps, *model.pipeline.features}
    figures = {
        name: figure
        for name, figure in evaluate.figures.items()
        if {figure.get("step"), figure.get("features")} <= known
    }
    own = with_named_metrics(evaluate.model_dump() | {"figures": figures, "people": None} | given)
    try:
        return Evaluate.model_validate(own).model_dump(exclude={"decoder"})
    except ValueError as error:
        raise WearlabError(
            "evaluate.headline takes a name, and .metrics a list of them."
        ) from error


def _steps(model: Model, stages: dict[str, str]) -> list[Step]:
    """Return the model's steps that predict its target, each to compare with the one before."""
    names = [name for name, each in model.ensembles.items() if stages.get(name) != "transfer"]
    names = [n for n in names if model.ensembles[n].classes == model.ensembles[names[-1]].classes]
    return [
        Step(name, stages.get(name, "train"), over)
        for name, over in zip(names, [BASELINE, *names], strict=False)
    ]


def _sources(scoring: _Scoring, study: Path, trust: Collection[str]) -> Iterator[dict[str, Any]]:
    """Yield the sources to try: the training data's, and the experiment's for your own data."""
    own = [scoring.data["source"]]
    _require_trusted(own, trust)
    if own[0]["_target_"] != FOLDER and scoring.experiment in options_of("experiment"):
        changes = [Change.of("data.path", str(study))]
        own.append(compose_config(scoring.experiment, changes, False)["data"]["source"])
    yield from sources_for(study, *own)


def _survey(spec: dict[str, Any], study: Path) -> Survey | None:
    """Return a study's manifest; a source without one must show that it can load it."""
    check_parts(spec, "data.source")
    if has_survey(source := build(spec)):
        return Survey.from_json(json.loads(json.dumps(source.survey(study).to_json())))
    source.load(study)
    return None


def _files(study: Path, survey: Survey | None) -> list[str]:
    return sorted({n for own in survey.listings for n in own.files} if survey else files_of(study))


def _require_trusted(spec: Any, trust: Collection[str]) -> None:
    """Refuse any `_target_` but wearlab's own parts and the trusted, before it is imported."""
    if isinstance(spec, dict | list):
        for child in spec.values() if isinstance(spec, dict) else spec:
            _require_trusted(child, trust)
    name = str(spec["_target_"]) if isinstance(spec, dict) and "_target_" in spec else None
    if name is not None and name not in trust and not _is_our_part(name):
        raise WearlabError(
            f"The model's run used {name}, which is not wearlab's. "
            f"If you trust that class, add --trust {name}."
        )


def _is_our_part(name: str) -> bool:
    with suppress(ImportError, AttributeError, ValueError):
        part = locate(name) if current_path(name).startswith(_OUR_PARTS) else None
        is_class = isinstance(part, type) and is_dataclass(part)
        return is_class and f"{part.__module__}.".startswith(_OUR_PARTS)
    return False
