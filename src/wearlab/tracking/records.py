"""What MLflow is told of a run or a sweep: parameters, metrics and tags, as plain data."""

import json
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

from wearlab.files import read_json
from wearlab.nested import flatten
from wearlab.report.comparison import conditions_of
from wearlab.report.result import STEP_STAGES, Result
from wearlab.tracking.store import SWEEPS

NAME, KEY, SWEEP = "wearlab.run", "wearlab.key", "wearlab.sweep"
RANKING = "wearlab.ranking"  # equal for runs whose scores can be compared; empty once superseded
LOWER_IS_BETTER = ", lower is better\n"  # in a run's description
_LONGEST_KEY = 250
_LONGEST_VALUE = 6000
_MAX_POINTS = 200


@dataclass(frozen=True)
class Record:
    """One MLflow run. A metric is a list of `(step, value)`."""

    name: str
    params: dict[str, str]
    metrics: dict[str, list[tuple[int, float]]]
    tags: dict[str, str]
    children: list["Record"] = field(default_factory=list)


@dataclass(frozen=True)
class Sweep:
    """The variants of one command; `id` stays when a search is resumed or extended."""

    id: str
    name: str
    command: str
    sweeper: str


def record_of(result: Result) -> Record:
    """Return a run's record, with one child for each candidate of its searches."""
    run = result.metrics
    simulated = {"wearlab.simulated": str(run["simulated"]).lower()}
    tags = {
        "wearlab.experiment": run["experiment"],
        "wearlab.overrides": " ".join(run["overrides"]),
        "wearlab.headline": result.metric["name"],
        "wearlab.unseen_people": str(run["unseen_people"]).lower(),
        "wearlab.data.digest": run["data"]["digest"],
        "wearlab.data.release": run["data"]["release"],
        "wearlab.code_version": run["code_version"],
        "mlflow.source.name": str(result.folder.resolve()),
        "mlflow.source.type": "LOCAL",
        "mlflow.note.content": _description(result),
    }
    metrics = {key: _points([value]) for key, value in _scores(result)}
    for step, stage in run["stages"].items():
        for name, losses in stage.get("curves", {}).items():
            metrics[safe_key("curve", f"{step}.{name}")] = _points(losses)
    children = list(_candidates(result, simulated))
    return Record(result.name, _texts(result.settings), metrics, _texts(tags | simulated), children)


def record_of_sweep(sweep: Sweep, results: Sequence[Result]) -> Record:
    """Return the record of a sweep's parent run; its score is stepped by the number of runs."""
    best = min(results, key=lambda result: result.badness(result.validation_score))
    is_ranked = len(set(map(ranking_of, results))) == 1
    tags = {
        "wearlab.sweep.sweeper": sweep.sweeper,
        "wearlab.sweep.runs": str(len(results)),
        "wearlab.sweep.best": best.name if is_ranked else "none: its runs are not comparable",
        "wearlab.simulated": str(best.metrics["simulated"]).lower(),
        "mlflow.note.content": "The best of many scores is optimistic.\n\n"
        + textwrap.indent(f"Rerun: {sweep.command}", "    "),
    }
    scores = [(len(results), best.score)] if is_ranked and best.score is not None else []
    return Record(_shortened(sweep.name, _LONGEST_KEY), {}, {"best_headline": scores}, _texts(tags))


def ranking_of(result: Result) -> str:
    """Return a hash of all that runs must share to be ranked against each other."""
    return sha256(json.dumps(conditions_of(result), sort_keys=True).encode()).hexdigest()[:12]


def run_names(results: Sequence[Result]) -> dict[Result, str]:
    """Name a study's runs. MLflow cuts off a name's end, so what tells them apart comes first."""
    counts = Counter(word for result in results for word in result.metrics["overrides"])
    has_real = not all(result.metrics["simulated"] for result in results)

    def name(result: Result) -> str:
        words = [word for word in result.metrics["overrides"] if counts[word] < len(results)]
        leading = ["SIMULATED"] * (has_real and result.metrics["simulated"])
        leading += map(_short_override, sorted(words, key=counts.__getitem__))
        text = f"{' '.join(leading)} · {result.name}" if leading else result.name
        return _shortened(text, _LONGEST_KEY)

    return {result: name(result) for result in results}


def _short_override(word: str) -> str:
    """Return `strength=0.1` for `smooth.balance.strength=0.1`, and a path's last name."""
    key, equals, value = word.partition("=")
    return f"{key.rpartition('.')[2]}={Path(value).name}" if equals else word


def safe_key(*parts: str) -> str:
    """Join names with slashes; one that MLflow would refuse is escaped and kept apart by a hash."""
    escaped = []
    for part in parts:
        plain = re.sub(r"[^\w.\- ]|^[. ]| $", "_", part)
        escaped.append(part if part and plain == part else f"{plain}-{_fingerprint(part)}")
    return _shortened("/".join(escaped), _LONGEST_KEY)


def _scores(result: Result) -> Iterator[tuple[str, float | None]]:
    """Yield the metrics; MLflow's chart view makes one section of what precedes a slash."""
    run, headline = result.metrics, result.metric["name"]
    yield from ((safe_key(name), value) for name, value in run["scores"].items())
    yield "headline", result.score
    yield "baseline", run["headline"]["baseline"]
    if rule := run["headline"].get("rule"):
        yield "rule", rule["value"]
    if validation := run.get("validation"):
        yield "validation", validation["value"]
    if published := result.published:
        metric = published.get("metric") or headline
        key = "published" if metric == headline else safe_key(f"published_{metric}")
        yield key, published["value"]
    for step, stage in run["stages"].items():
        yield safe_key(f"{headline}_by_stage", step), stage["scores"][headline]
    for person, score in result.by_person().items():
        yield safe_key(f"{headline}_by_person", person), score
    for name, scores in run["classes"].items():
        yield safe_key("f1_by_class", name), scores["f1"]
    costs = run["timings"]
    yield "cost/cpu_seconds", sum(cost["cpu_seconds"] for cost in costs.values())
    yield "cost/peak_mb", max(cost["peak_mb"] for cost in costs.values())
    for job, cost in costs.items():
        yield safe_key("seconds", job.replace("/", ".")), cost["seconds"]


def _candidates(result: Result, tags: dict[str, str]) -> Iterator[Record]:
    for step, search in result.metrics["searches"].items():
        section = next(name for name in STEP_STAGES if step in (result.config[name] or ()))
        for rank, candidate in enumerate(search["candidates"], start=1):
            settings = _texts(candidate["settings"])
            words = " ".join(f"{key}={value}" for key, value in settings.items())
            own = {
                "wearlab.search.metric": search["metric"],
                "wearlab.search.finalist": str(candidate["finalist"]).lower(),
            }
            yield Record(
                _shortened(f"{step} #{rank} {words}".strip(), _LONGEST_KEY),
                _texts({section: {step: candidate["settings"]}}),
                {"search_score": _points([candidate["score"]])},
                _texts(own | tags),
            )


def _description(result: Result) -> str:
    """Return Markdown, in which the user's words are an indented block and so stay text."""
    run = result.metrics
    way = ", higher is better\n" if result.metric["higher_is_better"] else LOWER_IS_BETTER
    way = way if result.has_target else "\n"
    text = (
        f"{result.config['about']['title']}\n"
        f"Headline: {result.metric['title']}{way}"
        f"Rerun: {run['command']}"
    )
    warning = "**Simulated data:** the scores say nothing about real people.\n\n"
    return warning * run["simulated"] + textwrap.indent(text, "    ")


def _points(values: Sequence[float | None]) -> list[tuple[int, float]]:
    """Return the known values by step, thinned out so that the last one stays."""
    known = [(step, value) for step, value in enumerate(values) if value is not None]
    return known[:: -(len(known) // _MAX_POINTS + 1)][::-1]


def _texts(settings: Mapping[str, Any]) -> dict[str, str]:
    return {
        safe_key(key): _shortened(
            value if isinstance(value, str) else json.dumps(value, ensure_ascii=False),
            _LONGEST_VALUE,
        )
        for key, value in flatten(settings).items()
    }


def _shortened(text: str, limit: int) -> str:
    """Shorten a long text, and end it with a hash so that different ones still differ."""
    if len(text) <= limit:
        return text
    ending = f"_etc-{_fingerprint(text)}"
    return text[: limit - len(ending)] + ending


def _fingerprint(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:6]


def sweeps_of(results: Sequence[Result], folder: Path) -> dict[Sweep, list[Result]]:
    """Return each sweep's runs among `results`; a run that several have goes with the newest."""
    newest: dict[str, Sweep] = {}
    for file in sorted((folder / SWEEPS).glob("*.json"), key=lambda file: file.stat().st_mtime_ns):
        with suppress(OSError, ValueError, KeyError, TypeError):
            noted = read_json(file)
            sweep = Sweep(noted["id"], noted["name"], noted["command"], noted["sweeper"])
            newest |= {"/".join(Path(run).parts[-2:]): sweep for run in noted["runs"]}
    sweeps = defaultdict(list)
    for result in results:
        if (name := "/".join(result.folder.parts[-2:])) in newest:
            sweeps[newest[name]].append(result)
    return sweeps
