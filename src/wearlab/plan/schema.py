"""The keys of a config, outside its parts: their types, meanings and order."""

from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import available_timezones

from annotated_types import MinLen
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from wearlab.arrays import Count, Natural, Positive
from wearlab.errors import WearlabError, suggest
from wearlab.plan.home import options_of
from wearlab.report.result import STEP_STAGES

STEP_GROUPS = tuple(STEP_STAGES)
BY_PERSON = "wearlab.split.folds.ByPerson"
WITHIN_PERSON = "wearlab.split.within.WithinPerson"
_UNORDERED = {
    *("about", "about.published", "data", "label", "label.variables", "split"),
    *("evaluate", "evaluate.metrics"),
}


def _without_nulls(entries: Any) -> Any:
    if entries is None or isinstance(entries, dict):
        return {name: entry for name, entry in (entries or {}).items() if entry is not None}
    return entries


def _has_target(part: dict[str, Any]) -> dict[str, Any]:
    if not (isinstance(part, dict) and isinstance(part.get("_target_"), str)):
        raise ValueError("it needs a _target_, the full name of its class")
    return part


Part = Annotated[dict[str, Any], BeforeValidator(_has_target)]
Parts = Annotated[dict[str, Part], BeforeValidator(_without_nulls)]
Text = Annotated[str, Field(coerce_numbers_to_str=True, strict=False)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class Published(_Section):
    """The figure to compare the headline with.

    Attributes:
        value: The published score.
        source: The paper or leaderboard that it is from.
        note: How its protocol differs from this experiment's.
        release: The only edition of the data on which the two can be compared.
        metric: The metric that the figure is of, if not the headline.
    """

    value: float
    source: str
    note: str = ""
    release: str | None = None
    metric: str | None = None


class About(_Section):
    """What reports and MLflow say of an experiment.

    Attributes:
        study: The experiments of one study are ranked together, as one experiment of MLflow's.
        title: The heading of the report.
        question: What the experiment asks, in a sentence.
        published: A published score to set beside the headline: its `value` and `source`.
        caveats: What a reader of the score should know.
    """

    study: str
    title: str
    question: str
    published: Published | None
    caveats: list[str]


class Data(_Section):
    """Where the recordings come from.

    Attributes:
        name: The public data set, as it is named in the data folder.
        path: A folder or archive of your own, to read instead.
        test_path: Another study, on which the saved model is scored.
        url: Where download=true fetches the public data set.
        source: What reads the data.
        twin: What simulates the data, for simulate=true.
        reader: What reads the files that the saved model is asked to predict.
        any_gravity: The model takes acceleration with or without gravity.
        submission: Also predict the data set's test clips, in submission.csv.
        skip_unreadable: Leave out the files that cannot be read, rather than stop.
        audit: Find recordings that hold the same samples, and keep them on one side of each fold.
        shard_mb: About how much of the data one job prepares, in MB.
    """

    name: str | None
    path: Text | None
    test_path: Text | None = None
    url: str | None
    source: Part
    simulator: Part | None = Field(alias="twin")
    reader: Part
    any_gravity: bool
    submission: bool
    skip_unreadable: bool
    audit: bool = True
    shard_mb: Positive


class Label(_Section):
    """What a tick is, and what is known of it.

    Attributes:
        target: The variable to predict.
        ticks: The spans of time that each get one prediction.
        variables: A labeller for each variable, by name.
        level: What gets one prediction: a tick, or a recording or person, whose ticks are pooled.
            `auto` is a person, unless one has recordings with different outcomes.
    """

    target: str
    ticks: Part
    variables: Parts
    level: Literal["tick", "recording", "person", "auto"] = "tick"


class Split(_Section):
    """The folds, and beside them the settings of `Clips`.

    Attributes:
        folds: Who is held out together; with a test set, among the training people.
        test: The people, or patterns for paths such as test/*, that make a fixed test set.
        curve: The numbers of training people for a learning curve; `auto` for 1, 2, 4 and so on.
    """

    model_config = ConfigDict(extra="allow")

    folds: Part
    test: Annotated[list[Text], MinLen(1)] | Text | None = None
    curve: list[Count] | Literal["auto"] | None = None

    @property
    def test_patterns(self) -> list[str]:
        """`test` as a list."""
        return [self.test] if isinstance(self.test, str) else self.test or []


class Features(_Section):
    """The settings of a `FeatureSet`.

    Attributes:
        extractors: What computes the columns, by name.
        prepare: The parts that change each clip first, in order.
    """

    extractors: Parts
    prepare: Parts = {}


class Step(_Section):
    """How a learner is fitted; all other keys are the learner's own.

    Attributes:
        inputs: The feature sets and earlier steps that it reads; by default all features and
            transfers, for a stack all learners, and for a smoother the step before.
        over: The step that its score is compared with; by default the one before, and for a
            stack its best input.
        refit: Predict new recordings with one model of everyone, not the mean of the folds'.
        bags: How many models a fold, each with its own seed and clips; by default `split.bags`.
        threads: How many models to fit at once; by default half of the cores.
        sample_ticks: The most ticks to learn from; by default 500,000, or 400 MB of features.
    """

    model_config = ConfigDict(extra="allow")

    target_class: str = Field(alias="_target_")
    inputs: Annotated[list[str], MinLen(1)] | None = None
    over: str | None = None
    refit: bool = False
    bags: Count | None = None
    threads: Count | None = None
    sample_ticks: Count | None = None

    @property
    def learner(self) -> dict[str, Any]:
        """The learner's own config."""
        return {"_target_": self.target_class, **(self.model_extra or {})}


class Transfer(Step):
    """A learner of a variable that only training knows, whose predictions serve as features.

    Attributes:
        target: The variable to predict.
        folds: Its own folds; by default those of `split`.
    """

    target: str
    folds: Part | None = None


class Search(_Section):
    """The settings of a `Grid`, and how its candidates are scored.

    Attributes:
        metric: What they are ranked by; by default the headline.
        folds: Folds within the first fold's training people; by default it is held out itself.
    """

    model_config = ConfigDict(extra="allow")

    metric: str | None = None
    folds: Part | None = None


class Evaluate(_Section):
    """How predictions are scored.

    Attributes:
        metrics: The scores to compute: parts by name, or a list of names such as [f1,kappa].
        headline: The metric that runs are ranked and searched by: one of `metrics`, or accuracy,
            balanced_accuracy, f1, kappa, mcc, auroc, average_precision, log_loss or brier;
            for a number mae, rmse or r2.
        people: Those whom the headline is over; by default everyone.
        smoothed: If false, reports lead with the score before smoothing.
        decoder: What turns probabilities into events.
        figures: Further pictures for the report, in order.
        permutations: For an outcome, how many test whether the headline beats chance; 0 for none.
    """

    metrics: Parts
    headline: str
    people: list[str | int] | None
    smoothed: bool = True
    decoder: Part
    figures: Parts
    permutations: Natural = 199


Steps = Annotated[dict[str, Step], BeforeValidator(_without_nulls)]


class Config(_Section):
    """One variant of an experiment.

    Attributes:
        seed: Drives all that is random: folds, samples, features and learners.
        about: What reports and MLflow say of it.
        data: Where the recordings come from.
        clean: Named cleaners, which run in order.
        label: The ticks, and the labels of each.
        split: The folds, and the clips that features and learners see.
        features: Named feature sets.
        transfer: Named learners of other variables, whose predictions serve as features.
        rule: A simple model, whose score is shown beside the headline.
        learner: Named learners, fitted in order.
        search: For a step's name, the grid of its settings to search.
        stack: Named learners from the learners' held-out predictions.
        smooth: Named smoothers over time. The last step of all gives the prediction.
        evaluate: How predictions are scored.
        companions: Overrides that run as further variants on real data when you give none.
    """

    seed: Natural = 0
    about: About
    data: Data
    clean: Parts
    label: Label
    split: Split
    features: Annotated[dict[str, Features], BeforeValidator(_without_nulls), MinLen(1)]
    transfer: Annotated[dict[str, Transfer], BeforeValidator(_without_nulls)]
    rule: Steps
    learner: Annotated[Steps, MinLen(1)]
    search: Annotated[dict[str, Search], BeforeValidator(_without_nulls)]
    stack: Steps
    smooth: Steps
    evaluate: Evaluate
    companions: list[str]


def _is_a_zone(name: Any) -> Any:
    if isinstance(name, str) and name not in available_timezones():
        raise ValueError("it needs a time zone such as Europe/Oslo")
    return name


class Days(_Section):
    """How samples are measured, and beside that the settings of `DailySummary`.

    Attributes:
        zone: The time zone of the days, such as Europe/Oslo; by default each file's own clock.
        site: Whose accelerometer, of a recording that has several; by default the first.
        calibration: Brings still periods to 1 g.
        non_wear: Finds the time in which the device was not worn.
        steps: Counts the steps.
    """

    model_config = ConfigDict(extra="allow")

    zone: Annotated[str | None, BeforeValidator(_is_a_zone)]
    site: Text | None
    calibration: Part
    non_wear: Part
    steps: Part


class DaysConfig(_Section):
    """One variant of an experiment without a target, which learns nothing.

    Attributes:
        about: What reports and MLflow say of it.
        data: Where the recordings come from.
        days: How wear, intensity, sleep and steps are measured.
        companions: Overrides that run as further variants on real data when you give none.
    """

    about: About
    data: Data
    days: Days
    companions: list[str]


AnyConfig = TypeVar("AnyConfig", Config, DaysConfig)
# Keys of an experiment's file that are merged into the rest, and so are not in `Config`.
LAYERS = {
    "simulated": "Settings that replace the others with simulate=true. Your overrides win.",
    "numeric": "Settings that replace the others when an outcome is a number. Your overrides win.",
    "data.own": "Settings that replace the others when data.path is given. Your overrides win.",
}
# The sections that a folder of files can fill.
GROUPS = tuple(name for name in Config.model_fields if name not in ("seed", "about", "companions"))


def pick_a_file(group: str) -> str:
    """Return the advice for a section that may not stay empty."""
    options = options_of(group)
    return f"Pick a file with {group}=NAME, from: {', '.join(options)}." if options else ""


def parse_config(settings: dict[str, Any]) -> Config:
    """Return the config of an experiment that learns, or name its first fault."""
    return _parsed(Config, settings)


def parse_any_config(settings: dict[str, Any]) -> Config | DaysConfig:
    """Return the config of any experiment, or name its first fault."""
    return _parsed(DaysConfig, settings) if "days" in settings else _parsed(Config, settings)


def _parsed(kind: type[AnyConfig], settings: dict[str, Any]) -> AnyConfig:
    try:
        return kind.model_validate(settings)
    except ValidationError as error:
        fault = error.errors()[0]
        *parents, last = (key for key in map(str, fault["loc"]) if "[" not in key)  # no type's name
        if fault["type"] == "extra_forbidden":
            fields = [each.model_fields.items() for each in _sections(_Section)]
            known = {field.alias or name for each in fields for name, field in each}
            cause = f"there is no such setting. {suggest(last, known, listing=False)}"
        elif fault["type"] == "missing":
            cause = "it is missing."
        elif fault["type"] == "too_short" and not parents:
            cause = f"an experiment cannot do without. {pick_a_file(last)}"
        else:
            cause = f"{fault['msg'].removeprefix('Value error, ')} (it is {fault['input']!r})."
        raise WearlabError(f"{'.'.join([*parents, last])}: {cause}") from error


def _sections(base: type[_Section]) -> list[type[_Section]]:
    return [base, *(each for child in base.__subclasses__() for each in _sections(child))]


def in_order(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the config with its sections in the order of running, and settings by alphabet."""
    sections = [name for name in Config.model_fields if name in settings]
    sections += [name for name in settings if name not in sections]
    return {name: _ordered(settings[name], (name,)) for name in sections}


def _ordered(node: Any, path: tuple[str, ...]) -> Any:
    if isinstance(node, list):
        return [_ordered(item, (*path, "[]")) for item in node]
    if not isinstance(node, dict):
        return node
    keys = list(node)
    if "_target_" in node or _is_unordered(path):
        keys.sort(key=lambda key: (key != "_target_", str(key)))
    return {key: _ordered(node[key], (*path, str(key))) for key in keys}


def _is_unordered(path: tuple[str, ...]) -> bool:
    is_feature_set = path[0] == "features" and len(path) == 2
    return is_feature_set or path[0] == "search" or ".".join(path) in _UNORDERED
