"""The overrides that are meant for Hydra itself, and the record of what a command swept."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wearlab.arrays import Count, Natural
from wearlab.errors import WearlabError, suggest
from wearlab.files import read_json, write_json
from wearlab.plan.jobs import key_of
from wearlab.plan.request import Request, choices_of, in_applying_order, parse_override
from wearlab.stages.job import ANY_KEY, RESULTS, Job
from wearlab.tracking.store import SWEEPS

OPTUNA = "hydra/sweeper=optuna"
_PARAMS = "hydra.sweeper.params"
# What wearlab does anyway.
_GRANTED = re.compile(
    r"hydra\.(mode=(MULTI)?RUN|job\.chdir=false|verbose=false|output_subdir=null"
    r"|sweeper\.storage=null)",
    re.IGNORECASE,
)
_INSTEAD = {
    r".launcher": "Snakemake launches the jobs: type --cores N, or --profile slurm for a cluster.",
    r".(run|sweep|output_subdir|job\.chdir)\b": "Runs go to ./results/<experiment>/<overrides>: "
    "cd to the folder that you want them in, and drop this override.",
    r".(verbose|\w+_logging)": "Type --verbose for the full log; it is also kept in results/.",
    r"\.searchpath": "Put your files in ./config; `wearlab init` copies wearlab's there.",
    r"\.job\.env": "Set variables in the shell, as in NAME=VALUE wearlab run ...",
    r"\.job\.name": "A run is named after its overrides; type about.title=TEXT to describe it.",
    r".help": "Type `wearlab run --help` or `wearlab list EXPERIMENT`.",
    r"\.sweeper\.storage": "Drop it: the cache keeps the trials, and the same command resumes.",
    r"\.sweeper\.max_batch_size": "Type --cores N to limit how much runs at once.",
    r"\.sweeper\.search_space": "Type the space as overrides, such as 'KEY=interval(0,1)'.",
}


class Sweeper(BaseModel):
    """How variants are chosen: every combination (`basic`), or by Optuna.

    Attributes:
        n_jobs: How many trials are proposed before their scores are known.
        direction: Only checked, as the headline metric decides it.
        n_startup_trials: How many trials are drawn at random before TPE takes over.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    kind: Literal["basic", "optuna"] = Field("basic", alias="hydra/sweeper")
    sampler: Literal["tpe", "random"] = Field("tpe", alias="hydra/sweeper/sampler")
    n_trials: Count = Field(20, alias="hydra.sweeper.n_trials")
    n_jobs: Count = Field(2, alias="hydra.sweeper.n_jobs")
    direction: Literal["maximize", "minimize"] | None = Field(None, alias="hydra.sweeper.direction")
    study_name: str | None = Field(None, alias="hydra.sweeper.study_name")
    max_failure_rate: Annotated[float, Field(ge=0, le=1)] = Field(
        1.0, alias="hydra.sweeper.max_failure_rate"
    )
    seed: Annotated[Natural, Field(lt=2**32)] = Field(0, alias="hydra.sweeper.sampler.seed")
    n_startup_trials: Natural = Field(10, alias="hydra.sweeper.sampler.n_startup_trials")
    n_ei_candidates: Count = Field(24, alias="hydra.sweeper.sampler.n_ei_candidates")
    multivariate: bool = Field(True, alias="hydra.sweeper.sampler.multivariate")


def parse_sweeper(words: Iterable[str]) -> tuple[Sweeper, list[str]]:
    """Return the sweeper that the words ask for, and the overrides of the config among them."""
    given: dict[str, Any] = {}
    overrides = []
    for word in words:
        key, _, text = word.lstrip("+~").partition("=")
        if not re.match(r"hydra($|[./@])", key):
            overrides.append(word)
        elif key.startswith(f"{_PARAMS}."):
            overrides.append(f"{key.removeprefix(f'{_PARAMS}.')}={_unquoted(text)}")
        elif not _GRANTED.fullmatch(word.lstrip("+")):
            given[key] = _value(key, word)
    sweeper = _parsed(given)
    if sweeper.kind == "basic" and (keys := given.keys() - {"hydra/sweeper"}):
        raise WearlabError(f"{min(keys)} is a setting of Optuna's search. Add {OPTUNA}.")
    return sweeper, overrides


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(r"""(['"]).*\1""", text) else text


def _value(key: str, word: str) -> Any:
    known = [str(field.alias) for field in Sweeper.model_fields.values()]
    if key == _PARAMS:
        raise WearlabError(f"{key}: type each as an override, such as 'KEY=interval(0,1)'.")
    if key not in known:
        advice = (text for start, text in _INSTEAD.items() if re.match(f"hydra{start}", key))
        other = "Drop it: wearlab takes only configs and sweeps from Hydra."
        nearest = suggest(key, known) if key[6:].startswith("sw") else other
        raise WearlabError(f"{key} has no meaning here. {next(advice, nearest)}")
    first, *more = choices_of(word, most=1)
    if more:
        raise WearlabError(f"{key} takes one value. Type one command for each.")
    return first.value


def _parsed(given: dict[str, Any]) -> Sweeper:
    try:
        return Sweeper.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        wanted = fault["msg"].removeprefix("Input should be ")
        raise WearlabError(
            f"{fault['loc'][0]} cannot be {fault['input']!r}: type {wanted}."
        ) from error


def record_sweep(request: Request, runs: Sequence[Job], sweeper: Sweeper) -> None:
    """Write a file for each experiment that was swept, for the index and tracking to see."""
    words = in_applying_order([w for w in request.overrides if not w.startswith("experiment=")])
    if not (swept := [word for word in words if parse_override(word).is_sweep_override()]):
        return
    words += ["simulate=true"] * request.simulate
    folders = defaultdict(list)
    for run in runs:
        folders[run.folder.parent.name].append(run.folder.as_posix())
    given = sweeper.model_dump(by_alias=True, exclude_defaults=True)
    # More trials extend a search; any other setting makes another.
    identity = [words, sweeper.model_dump(exclude={"n_trials"}, exclude_defaults=True)]
    for experiment, own in folders.items():
        name = key_of([experiment, identity])[:8]
        command = ["wearlab", "run", "-m", f"experiment={experiment}", *words]
        record = {
            "id": name,
            "name": sweeper.study_name or f"{experiment}: {' '.join(swept)}",
            "command": shlex.join(command + [f"{key}={value}" for key, value in given.items()]),
            "sweeper": sweeper.kind,
            "runs": own,
        }
        file = RESULTS / SWEEPS / f"{name}.json"
        with suppress(OSError, ValueError):
            if read_json(file) == record:
                continue
        for stage in ("index", "track"):
            for receipt in RESULTS.glob(f".{stage}-{ANY_KEY}.json"):
                receipt.unlink()
        write_json(file, record)
