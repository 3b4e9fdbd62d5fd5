"""Planning a fixed test set: which recordings it has, and what is left to train on.

The training part is planned as a study of its own. So no job that makes the model reads a test
recording, and `split.folds` divides the training people for searches, stackers and smoothers.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.plan.home import file_of
from wearlab.plan.schema import BY_PERSON, WITHIN_PERSON, Config
from wearlab.plan.shards import StudyPlan, encoded, plan_study, survey_spec
from wearlab.survey import Survey, natural_order

Found = TypeVar("Found")

FOLDER = "wearlab.study.folder.StudyFolder"
OUTCOME_FOLDER = "wearlab.study.outcomes.OutcomeFolder"
_ONE_PERSON = {"_target_": WITHIN_PERSON, "training": 0.8}
# The settings of a source that belong to the experiment, and not to one study's files.
_OF_THE_TASK = {
    FOLDER: ("variable", "numeric", "default_label", "background", "background_within_s"),
    OUTCOME_FOLDER: ("variable", "numeric", "label_column", "covariates"),
}
_OTHER_SOURCE = "Other settings than the training data's were used to read it, since: {cause}"


@dataclass(frozen=True)
class TestSet:
    """What the job that scores the saved model reads.

    Attributes:
        spec: The job's `source`, `simulator`, `listings` or else the patterns of its `test`, the
            survey's `notes` and `unreadable` files, the `protocol`, and if it `is_other_study`.
        facts: Where its files are.
        digest: The hash of its files and labels.
        people: Those in it, as far as the plan knows.
    """

    spec: dict[str, Any]
    facts: dict[str, Any]
    digest: str | None
    people: list[str] = field(default_factory=list)


def plan_data(config: Config, path: Path | None) -> tuple[StudyPlan, TestSet | None]:
    """Return what to train on, and the test set if there is one; no `path` means simulated data."""
    data, wanted = config.data, config.split.test_patterns
    if data.test_path is not None and wanted:
        raise WearlabError("split.test and data.test_path each name a test set. Drop one.")
    study, notes = plan_study(data, path, without=wanted), list[Note]()
    if wanted:
        source, simulator = data.source, None if path else data.simulator
        test = plan_study(data, path, only=wanted)
        protocol = f"a fixed test set ({', '.join(wanted)})"
    elif data.test_path is not None:
        path = _test_path(data.test_path, path)
        source, test = first_that_reads(
            sources_for(path, data.source),
            lambda each: plan_study(data.model_copy(update={"source": each}), path),
            notes,
        )
        simulator, protocol = None, f"a fixed test set, which is another data set ({path.name})"
    else:
        return study, None
    spec = reading_spec(source, test.survey, notes) | {"simulator": simulator, "test": wanted}
    spec |= {"protocol": protocol, "is_other_study": not wanted, "digest": test.digest}
    if wanted:  # The training part has told of them.
        spec |= survey_spec(None)
    facts = {
        "path": str(path),
        "largest": max(shard.largest for shard in test.shards),
        "files": {name: own for shard in test.shards for name, own in shard.files.items()},
    }
    return study, TestSet(spec, facts, test.digest, test.people if test.survey else wanted)


def _test_path(given: str, training: Path | None) -> Path:
    if not (path := Path(given).expanduser()).exists():
        raise WearlabError(f"data.test_path: {path} does not exist.")
    if training and training.resolve() in path.resolve().parents:
        inside = path.resolve().relative_to(training.resolve()).as_posix()
        raise WearlabError(
            f"data.test_path: {path} lies within {training}, and so would be trained on. "
            f"Give 'split.test=[{inside}/*]' instead."
        )
    return path


def reading_spec(
    source: dict[str, Any], survey: Survey | None, notes: list[Note]
) -> dict[str, Any]:
    """Return how `wearlab.stages.test.score_model` is to read a whole study."""
    if survey is None:
        return {"source": source, "listings": None} | survey_spec(None)
    listings = encoded(sorted(survey.listings, key=lambda each: natural_order(each.person)))
    return {"source": source | survey.settings, "listings": listings} | survey_spec(survey, notes)


def sources_for(path: Path, *own: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the sources that may read another study: a public set's, `own`, and a plain one."""
    if path.is_file() and (file := file_of("data", path.stem)):
        public = yaml.safe_load(file.read_text("utf-8"))
        if public.get("name") == path.stem and "_target_" in public.get("source", ()):
            yield public["source"]
    yield from own
    if keys := _OF_THE_TASK.get(own[-1]["_target_"]):
        yield {key: own[-1][key] for key in ("_target_", *keys) if key in own[-1]}


def first_that_reads(
    sources: Iterable[dict[str, Any]], read: Callable[[dict[str, Any]], Found], notes: list[Note]
) -> tuple[dict[str, Any], Found]:
    """Return the first source that `read` does not refuse, and its result; note any that it did."""
    refusals: dict[str, WearlabError] = {}
    for source in sources:
        if (key := json.dumps(source, sort_keys=True)) not in refusals:
            try:
                found = read(source)
            except WearlabError as error:
                refusals[key] = error
                continue
            notes += [Note("other_source", _OTHER_SOURCE, cause=e.note) for e in refusals.values()]
            return source, found
    causes = dict.fromkeys(map(str, refusals.values()))
    raise WearlabError("\nOr, read with other settings: ".join(causes))


def inner_folds(folds: dict[str, Any], study: StudyPlan, test: TestSet) -> dict[str, Any]:
    """Return `split.folds` for the people who are left to train on."""
    if folds["_target_"] != BY_PERSON:
        return folds
    if len(study.people) == 1:
        return _ONE_PERSON
    if not isinstance(groups := folds.get("groups"), list):
        return folds
    gone = set(test.people) - set(study.people) if test.spec["test"] else set()
    left = ([person for person in group if str(person) not in gone] for group in groups)
    return folds | {"groups": list(filter(None, left))}
