"""Opening a labelled study as a saved model's run read its own, for `evaluate` and `adapt`."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import read_json
from wearlab.model.saved import Model
from wearlab.nested import updated
from wearlab.notes import Note
from wearlab.parts import build, locate
from wearlab.plan.check import check_parts
from wearlab.plan.compose import compose_config
from wearlab.plan.holdout import FOLDER, first_that_reads, reading_spec, sources_for
from wearlab.plan.home import options_of
from wearlab.plan.jobs import scoring_of
from wearlab.plan.request import Change, choices_of
from wearlab.plan.schema import About, Evaluate, Label, Part
from wearlab.plan.shards import has_survey
from wearlab.report.result import CONFIG, Result
from wearlab.sensors import SiteChoice
from wearlab.stages import cached
from wearlab.store.names import current_path
from wearlab.survey import Survey

# Where the sources, labellers, metrics and figures lie that a model may name without --trust.
_OUR_PARTS = (
    "wearlab.study.folder.",
    "wearlab.study.outcomes.",
    "wearlab.datasets.",
    "wearlab.label.",
    "wearlab.evaluate.",
)


class Scoring(BaseModel):
    """What `scoring_of` returns, from a file that anybody may have written."""

    experiment: str
    about: About
    data: dict[str, Part]
    label: Label
    evaluate: Evaluate
    stages: dict[str, str]


def open_study(
    study: Path, scoring: Scoring, given: dict[str, Any], trust: Collection[str], site: SiteChoice
) -> tuple[dict[str, Any], Survey | None, dict[str, Any]]:
    """Return the source that reads a study, its manifest, and the spec for `wearlab.stages.test`.

    Args:
        study: A folder or an archive.
        scoring: The model's.
        given: What `parse_overrides` returned.
        trust: The full names of your own classes that the model may import.
        site: As for `Model.predict`.
    """
    labeller, notes = scoring.label.variables[scoring.label.target], list[Note]()
    require_trusted(labeller, trust)
    check_parts(labeller, "label")
    sources = (each | given["data"]["source"] for each in _sources(scoring, study, trust))
    source, survey = first_that_reads(sources, lambda each: _survey(each, study), notes)
    spec: dict[str, Any] = reading_spec(source, survey, notes)
    spec |= {"simulator": None, "test": [], "site": site}
    spec |= {"target": scoring.label.target, "labeller": labeller}
    return source, survey, spec | {"skip_unreadable": given["data"]["skip_unreadable"] is True}


def require_apart(study: Path, out: Path) -> None:
    """Refuse a study that is not there, or that holds the folder to write to."""
    if not study.exists():
        raise WearlabError(f"{study} does not exist.")
    if out.resolve().is_relative_to(study.resolve()):
        raise WearlabError(
            f"{out} lies within {study}, and would be read as data. Write elsewhere."
        )


def parse_overrides(overrides: Sequence[str], *keys: str) -> dict[str, Any]:
    """Return overrides as nested settings: those that messages on a study advise, and `keys`."""
    values, keys = {}, ("data.skip_unreadable", *keys)
    for word in overrides:
        change, *others = choices_of(word, most=1)
        if others or not (change.key in keys or change.key.startswith("data.source.")):
            raise WearlabError(
                f"'{word}' cannot be set here. Give one value of data.source.KEY, "
                f"{', '.join(keys)}."
            )
        values[change.key] = change.value
    return updated({"data": {"source": {}, "skip_unreadable": False}, "evaluate": {}}, values)


def read_scoring(folder: Path, model: Model) -> Scoring:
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
        scoring = Scoring.model_validate(content)
        if "source" not in scoring.data or scoring.label.target not in scoring.label.variables:
            raise ValueError("it lacks a source or a labeller")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DamagedFileError(folder / cached.SCORING, error) from error
    return scoring


def _likeliest_experiment(model: Model) -> dict[str, Any]:
    pipeline, ranked = model.pipeline, []
    for name in options_of("experiment"):
        with suppress(WearlabError):
            if "label" not in (config := compose_config(name, (), simulated=False)):
                continue  # It has no target, and so no model.
            scoring, decoder = scoring_of(name, config), config["evaluate"]["decoder"]["_target_"]
            own = {*pipeline.features, *pipeline.steps}
            likeness = (
                decoder.endswith(f".{type(pipeline.decoder).__name__}"),
                config["label"]["ticks"]["_target_"].endswith(type(pipeline.ticker).__name__),
                len(own & {*config["features"], *scoring["stages"]}),
            )
            ranked.append((likeness, scoring))
    return max(ranked, key=lambda each: each[0])[1]


def _sources(scoring: Scoring, study: Path, trust: Collection[str]) -> Iterator[dict[str, Any]]:
    """Yield the sources to try: the training data's, and the experiment's for your own data."""
    own = [scoring.data["source"]]
    require_trusted(own, trust)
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


def require_trusted(spec: Any, trust: Collection[str]) -> None:
    """Refuse any `_target_` but wearlab's own parts and the trusted, before it is imported."""
    if isinstance(spec, dict | list):
        for child in spec.values() if isinstance(spec, dict) else spec:
            require_trusted(child, trust)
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
