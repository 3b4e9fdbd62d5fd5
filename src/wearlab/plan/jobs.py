"""The jobs of one run, each keyed by its settings, its inputs and its source code."""

import json
from collections.abc import Mapping, Sequence
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wearlab.plan.code import code_digest, modules_of
from wearlab.plan.data import data_digest
from wearlab.plan.steps import Fitting, fittings, needed_by_last, require_known
from wearlab.plan.variants import Variant
from wearlab.stages.job import CACHE, RECEIPT, RESULTS, Job

_KEY_DIGITS = 16
_FITTING_STAGES = ("transfer", "rule", "train", "stack", "smooth")


def make_job(
    stage: str,
    name: str,
    spec: dict[str, Any],
    inputs: Mapping[str, Job],
    *,
    in_place: Path | None = None,
    facts: dict[str, Any] | None = None,
    threads: int = 1,
) -> Job:
    """Return a job that writes to the cache, or else into the folder `in_place`."""
    content = [
        stage,
        _canonical(spec),
        {r: job.key for r, job in inputs.items()},
        _code(stage, spec),
    ]
    key = sha256(json.dumps(content).encode()).hexdigest()[:_KEY_DIGITS]
    receipt = in_place / f".{stage}-{key}.json" if in_place else CACHE / stage / key / RECEIPT
    folders = {role: job.folder for role, job in inputs.items()}
    return Job(stage, key, name, spec, folders, receipt, facts or {}, threads)


def module_of(stage: str) -> str:
    """Return the name of the module whose `run` does a stage's work."""
    return f"wearlab.stages.{'fit' if stage in _FITTING_STAGES else stage}"


def _code(stage: str, spec: dict[str, Any]) -> str:
    return code_digest([module_of(stage), *modules_of(spec)])


def _canonical(spec: Any) -> Any:
    """Sort a part's settings, whose order means nothing; that of named entries does."""
    if not isinstance(spec, dict):
        return [_canonical(item) for item in spec] if isinstance(spec, list) else spec
    return {key: _canonical(spec[key]) for key in (sorted(spec) if "_target_" in spec else spec)}


class RunJobs:
    """Builds the jobs of a variant; `by_role` has them all, in the order of running."""

    def __init__(self, variant: Variant, cores: int) -> None:
        self.variant, self.config = variant, variant.config
        self.steps = fittings(self.config, variant.overridden)
        self.by_role: dict[str, Job] = {}
        self._cores = cores if variant.data else 1  # a twin's fits are quicker than a new process
        self._digest = data_digest(variant.data) if variant.data else None
        self.clips = {
            "_target_": "wearlab.split.clips.Clips",
            **(self.config.split.model_extra or {}),
        }
        self.features = {
            name: {"_target_": "wearlab.features.feature_set.FeatureSet", **each.model_dump()}
            for name, each in self.config.features.items()
        }
        require_known(
            "evaluate.headline", [self.config.evaluate.headline], self.config.evaluate.metrics
        )
        self._add_preparation()
        for step in self.steps:
            self._add_fitting(step)
        self._add_package()
        self._add_evaluation()
        self._add_report()

    def _add(
        self,
        stage: str,
        spec: dict[str, Any],
        inputs: Sequence[str],
        step: str = "",
        **options: Any,
    ) -> None:
        role = stage if not step else f"{'search' if stage == 'search' else 'step'}/{step}"
        name = f"{self.variant.experiment}: {stage} {step}".strip()
        earlier = {each: self.by_role[each] for each in inputs}
        self.by_role[role] = make_job(stage, name, spec, earlier, **options)

    def _add_preparation(self) -> None:
        config, path = self.config, self.variant.data
        twin = None if path else config.data.twin
        source = {"source": config.data.source, "twin": twin, "digest": self._digest}
        self._add("acquire", source, [], facts={"path": str(path)})
        self._add("clean", {"steps": list(config.clean.values())}, ["acquire"])
        self._add("label", config.label.model_dump(exclude={"target"}), ["clean"])
        self._add("split", {"clips": self.clips}, ["label"])
        for name, features in self.features.items():
            self._add("features", {"features": features}, ["clean", "split"], name)

    def _add_fitting(self, fitting: Fitting) -> None:
        config, step = self.config, fitting.step
        task = {
            "learner": step.learner,
            "inputs": fitting.inputs,
            "target": fitting.target,
            "folds": fitting.folds,
            "stacked": bool(set(fitting.inputs) - {*config.features, *config.transfer}),
        }
        inputs = ["label", "split", *(f"step/{name}" for name in fitting.inputs)]
        threads = min(step.threads or max(self._cores // 2, 1), self._cores)
        if fitting.grid:
            search, metrics = config.search[fitting.name], config.evaluate.metrics
            metric = search.metric or config.evaluate.headline
            require_known(f"search.{fitting.name}.metric", [metric], metrics)
            how = {"grid": fitting.grid, "metric": metrics[metric], "inner_folds": search.folds}
            self._add("search", task | how, ["clean", *inputs], fitting.name, threads=threads)
            inputs.append(f"search/{fitting.name}")
        spec = {"every_cut": fitting.stage == "transfer", "pinned": fitting.pinned}
        spec |= step.model_dump(include={"bags", "refit"})
        self._add(fitting.stage, task | spec, inputs, fitting.name, threads=threads)

    def _add_package(self) -> None:
        config, needed = self.config, needed_by_last(self.steps)
        steps = {step.name: step.inputs for step in self.steps if step.name in needed}
        spec = {
            "target": config.label.target,
            "any_gravity": config.data.any_gravity,
            "simulated": self.variant.data is None,
            "pipeline": {
                "reader": config.data.reader,
                "cleaners": list(config.clean.values()),
                "ticker": config.label.ticks,
                "clips": self.clips,
                "features": {n: each for n, each in self.features.items() if n in needed},
                "steps": steps,
                "decoder": config.evaluate.decoder,
            },
        }
        self._add("package", spec, ["acquire", "label", *(f"step/{name}" for name in steps)])
        if config.data.submission:
            inputs = ["acquire", "label", "package"]
            self._add("submit", {"target": config.label.target}, inputs, threads=self._cores)

    def _add_evaluation(self) -> None:
        ladder = [
            {"name": step.name, "stage": step.stage, "over": step.over}
            for step in self.steps
            if step.stage != "transfer"
        ]
        spec = self.config.evaluate.model_dump() | {"steps": ladder}
        spec |= {"target": self.config.label.target, "folds": self.config.split.folds}
        steps = [role for role in self.by_role if role.startswith("step/")]
        self._add("evaluate", spec, ["clean", "label", "split", *steps])

    def _add_report(self) -> None:
        variant, jobs = self.variant, list(self.by_role.values())
        code = sha256("".join(sorted({_code(job.stage, job.spec) for job in jobs})).encode())
        identity = [variant.experiment, variant.name, variant.settings, [job.key for job in jobs]]
        run = {
            "experiment": variant.experiment,
            "variant": variant.name,
            "study": self.config.about.study,
            "simulated": variant.data is None,
            "overrides": [change.word for change in variant.changes],
            "command": variant.command,
            "code_version": f"{version('wearlab')}+{code.hexdigest()[:8]}",
            "key": sha256(json.dumps(identity).encode()).hexdigest()[:_KEY_DIGITS],
        }
        digest = self._digest or self.by_role["acquire"].key
        spec = {"config": variant.settings, "data_digest": digest, "run": run}
        self._add("report", spec, list(self.by_role))
        shown = [
            role for role in ("report", "evaluate", "package", "submit") if role in self.by_role
        ]
        self._add("publish", {}, shown, in_place=RESULTS / variant.experiment / variant.name)
