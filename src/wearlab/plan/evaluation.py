"""`wearlab evaluate`: a run's test and report, with a saved model and no workflow."""

import shlex
import shutil
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from wearlab.datasets.simulated import MARK
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.evaluate.names import HELD_OUT, PREDICTIONS, with_named_metrics
from wearlab.evaluate.scored import Step
from wearlab.files import read_json
from wearlab.fit.ensemble import learner_of
from wearlab.folders import digest_of, files_of
from wearlab.model.saved import Model, load, model_folder
from wearlab.model.training import ADAPTED, TrainingData
from wearlab.notes import Note
from wearlab.parts import FINDINGS
from wearlab.plan.check import check_parts
from wearlab.plan.jobs import key_of
from wearlab.plan.labelled_study import (
    open_study,
    parse_overrides,
    read_scoring,
    require_apart,
    require_trusted,
)
from wearlab.plan.schema import Evaluate
from wearlab.plan.steps import default_over
from wearlab.report.result import CONFIG, METRICS, NOTES, PICTURES, REPORT, Result
from wearlab.sensors import SiteChoice
from wearlab.stages import cached
from wearlab.stages.report import write_report
from wearlab.stages.test import score_model
from wearlab.survey import Survey

_VARIANT = "evaluated"
_NO_RULE = "The score has no simple rule beside it. {why}"
_FILES = (PREDICTIONS, HELD_OUT, NOTES, *PICTURES, REPORT, CONFIG, METRICS)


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
    given = parse_overrides(overrides, "evaluate.headline", "evaluate.metrics")
    require_apart(study, out)
    model = load(folder := model_folder(model_path), trust)
    scoring = read_scoring(folder, model)
    evaluate = _settings(scoring.evaluate, model, given["evaluate"])
    require_trusted(evaluate, trust)
    check_parts(evaluate, "evaluate")
    source, survey, spec = open_study(study, scoring, given, trust, site)
    spec |= evaluate | {"is_other_study": True}
    spec |= {"protocol": f"a saved model, scored on {study.resolve().name}"}
    config = {
        "about": scoring.about.model_dump() | {"published": None, "caveats": []},
        "data": {"path": str(study), "source": source},
        "label": scoring.label.model_dump(),
        "evaluate": evaluate,
    }
    try:
        model = _with_rules(model, folder, trust)
    except WearlabError as error:
        spec["notes"].append(
            Note("no_rule", _NO_RULE, severity="warning", why=error.note).to_json()
        )
    digest = key_of([spec["listings"], [digest_of(study / name) for name in _files(study, survey)]])
    run = {
        "experiment": scoring.experiment,
        "variant": _VARIANT,
        "study": scoring.about.study,
        "simulated": model.simulated or (study / MARK).is_file(),
        "overrides": list(overrides),
        "command": _command(model_path, study, out, overrides, trust, site),
        "code_version": version("wearlab"),
        "key": key_of([config, digest, [digest_of(folder / name) for name in files_of(folder)]]),
        "searches": {},
        "timings": {},
    }
    columns = len(model.classes) or 1
    training, adapted_on = (TrainingData.read(each, columns) for each in (folder, folder / ADAPTED))
    with TemporaryDirectory(prefix="wearlab-") as name, threadpool_limits(1):  # as in a run
        scratch, steps = Path(name), _steps(model, scoring.stages)
        score_model(model, training, steps, spec, study, scratch, "recordings", adapted_on)
        metrics = run | read_json(scratch / cached.DETAILS)
        metrics["data"]["digest"] = digest
        write_report(config, metrics, scratch, scratch)
        _replace_files(scratch, out)
    return Result.read(out)


def _with_rules(model: Model, folder: Path, trust: Collection[str]) -> Model:
    """Return the model with the simple rules of its run as further steps, if it lies in one."""
    beside = folder.resolve().with_name(cached.RULES)
    if folder.resolve().name != cached.MODEL or not any(beside.glob("*")):
        return model
    if (rules := load(beside, trust)).classes != model.classes:
        raise WearlabError(f"{beside} has other classes than the model.")
    own, other = model.pipeline, rules.pipeline
    pipeline = replace(own, features=other.features | own.features, steps=other.steps | own.steps)
    return replace(model, pipeline=pipeline, ensembles=rules.ensembles | model.ensembles)


def _command(
    model: Path,
    study: Path,
    out: Path,
    overrides: Sequence[str],
    trust: Collection[str],
    site: SiteChoice,
) -> str:
    words = ["wearlab", "evaluate", str(model), str(study), "-o", str(out), *overrides]
    words += [word for name in trust for word in ("--trust", name)]
    sites = [site] if isinstance(site, str) else map("=".join, (site or {}).items())
    return shlex.join(words + [word for each in sites for word in ("--site", each)])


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


def _replace_files(new: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for file in _FILES:
        (out / file).unlink(missing_ok=True)
        if (new / file).exists():
            shutil.move(new / file, out / file)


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
    """Return the model's steps that predict its target, each with what it is compared with."""
    names = [name for name, each in model.ensembles.items() if stages.get(name) != "transfer"]
    names = [n for n in names if model.ensembles[n].classes == model.ensembles[names[-1]].classes]
    steps: list[Step] = []
    for name in names:
        stage, earlier = stages.get(name, "train"), {step.name: step.stage for step in steps}
        found = FINDINGS.of(learner_of(model.ensembles[name].members[0])) if stage == "rule" else {}
        over = default_over(stage, model.pipeline.steps[name], earlier)
        steps.append(Step(name, stage, over, {"findings": found} if found else {}))
    return steps


def _files(study: Path, survey: Survey | None) -> list[str]:
    return sorted({n for own in survey.listings for n in own.files} if survey else files_of(study))
