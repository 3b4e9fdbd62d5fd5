"""The jobs of one run, each keyed by a hash of its settings, inputs and source code."""

import json
from collections.abc import Mapping, Sequence
from copy import copy
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wearlab.errors import WearlabError
from wearlab.folders import digest_of
from wearlab.plan.check import check_config
from wearlab.plan.code import code_digest, module_digests, modules_of
from wearlab.plan.holdout import TestSet, inner_folds, plan_data
from wearlab.plan.schema import BY_PERSON, Config, DaysConfig, parse_config
from wearlab.plan.seeds import seeded
from wearlab.plan.shards import ShardPlan, StudyPlan, survey_spec
from wearlab.plan.steps import (
    PlannedStep,
    clips_of,
    feature_sets_of,
    needed_by,
    plan_steps,
    require_known,
    require_searched_steps,
)
from wearlab.plan.variants import Variant
from wearlab.report.result import STEP_STAGES
from wearlab.stages.job import CACHE, KEY_DIGITS, RECEIPT, Job, module_of

_PLAIN_READER = "wearlab.read.file.FileReader"
_USUAL_PEOPLE = 16


class RunJobs:
    """Builds the jobs of a variant; `by_role` has them all, in the order of running.

    The role of a shard's job ends in that shard's number, as in `clean@3`.
    """

    def __init__(self, variant: Variant, cores: int) -> None:
        self.variant, self.config = variant, parse_config(seeded(variant.settings))
        self._study, self._test = plan_data(self.config, variant.data)
        if self._test:
            self.config.split.folds = inner_folds(self.config.split.folds, self._study, self._test)
        self.steps = plan_steps(self.config, variant.overridden)
        self.by_role: dict[str, Job] = {}
        # Fits on simulated data are quicker than a new process.
        self._cores = cores if variant.data else 1
        self._source = self.config.data.source | self._study.settings
        self.clips, self.features = clips_of(self.config), feature_sets_of(self.config, self.steps)
        evaluate = self.config.evaluate
        require_known("evaluate.headline", [evaluate.headline], evaluate.metrics)
        for number, shard in enumerate(self._study.shards):
            self._add_preparation(number, shard)
        self._add_gathering()
        for step in self.steps:
            self._add_step(step)
        self._add_package()
        self._add_evaluation()
        self._add_learning_curve()
        self._add_test()
        self._add_report()

    def check(self) -> None:
        """Refuse unknown and bad settings."""
        check_config(self.config, self.steps)
        require_searched_steps(self.variant.settings)

    def _add(
        self,
        stage: str,
        spec: dict[str, Any],
        inputs: Sequence[str],
        step: str = "",
        shard: int | None = None,
        **options: Any,
    ) -> None:
        """Add a job on `inputs`: its own shard's jobs of those roles, or else every shard's."""
        role = stage if not step else f"{'search' if stage == 'search' else 'step'}/{step}"
        count = len(self._study.shards)
        if shard is None:
            roles = [r for each in inputs for r in (each, *(f"{each}@{n}" for n in range(count)))]
            earlier = {each: self.by_role[each] for each in roles if each in self.by_role}
        else:  # Its key must not depend on its number, which changes as people are added.
            earlier = {each: self.by_role[f"{each}@{shard}"] for each in inputs}
            role = f"{role}@{shard}"
        name = job_name(self.variant, f"{stage} {step}".strip(), shard, count)
        self.by_role[role] = make_job(stage, name, spec, earlier, **options)

    def _add_preparation(self, number: int, shard: ShardPlan) -> None:
        config, variant = self.config, self.variant
        reading = shard.spec(self._source, variant.simulator) | {
            "test": [] if shard.listings else config.split.test_patterns,
            "steps": list(config.clean.values()),
            "audit": config.data.audit,
        }
        self._add("clean", reading, [], shard=number, facts=shard.facts(variant.data))
        self._add("label", config.label.model_dump(exclude={"target"}), ["clean"], shard=number)
        # Whole pieces are the same for every seed, and so runs can share their features.
        clips = self.clips if self.clips.get("clip_s") else self.clips | {"seed": 0}
        self._add("split", {"clips": clips}, ["label"], shard=number)
        for name, features in self.features.items():
            spec, inputs = {"features": features}, ["clean", "split"]
            if config.label.level != "tick":
                spec, inputs = spec | {"ticks": config.label.ticks}, [*inputs, "label"]
            self._add("features", spec, inputs, name, number)

    def _add_gathering(self) -> None:
        survey, skips = self._study.survey, self.config.data.skip_unreadable
        spec = survey_spec(survey) | {"source": survey and self._source, "skip_unreadable": skips}
        self._add("gather", spec, ["clean", "label"])

    def _add_step(self, planned: PlannedStep) -> None:
        config, step = self.config, planned.step
        task = {
            "learner": step.learner,
            "inputs": planned.inputs,
            "target": planned.target,
            "folds": planned.folds,
            "stacked": bool(set(planned.inputs) - {*config.features, *config.transfer}),
            "sample_ticks": step.sample_ticks,
            "seed": self.clips["seed"],
        } | _pretrained(step.learner, planned.key)
        inputs = ["gather", "label", "split", *(f"step/{name}" for name in planned.inputs)]
        threads = min(step.threads or max(self._cores // 2, 1), self._cores)
        if planned.grid:
            search, metrics = config.search[planned.name], config.evaluate.metrics
            metric = search.metric or config.evaluate.headline
            require_known(f"search.{planned.name}.metric", [metric], metrics)
            how = {"grid": planned.grid, "metric": metrics[metric], "inner_folds": search.folds}
            how |= {"decoder": config.evaluate.decoder}
            self._add("search", task | how, ["clean", *inputs], planned.name, threads=threads)
            inputs.append(f"search/{planned.name}")
        spec = {"every_cut": planned.stage == "transfer", "pinned": planned.pinned}
        spec |= step.model_dump(include={"bags", "refit"})
        members = {name: self.by_role[f"step/{name}"].spec for name in self._members(planned)}
        inputs += [f"step/{name}" for member in members.values() for name in member["inputs"]]
        spec["members"] = members
        self._add(planned.stage, task | spec, inputs, planned.name, threads=threads)

    def _members(self, planned: PlannedStep) -> list[str]:
        """Return the inputs of a stack of learners, which it may fit again within its folds."""
        learners = {step.name for step in self.steps if step.stage != "transfer"}
        return planned.inputs if planned.stage == "stack" and learners >= {*planned.inputs} else []

    def _add_package(self) -> None:
        config, model = self.config, self._chain([self.steps[-1].name])
        rules = self._chain([step.name for step in self.steps if step.stage == "rule"])
        spec = {
            "target": config.label.target,
            "any_gravity": config.data.any_gravity,
            "simulated": self.variant.is_simulated,
            "pipeline": {
                "reader": self._reader(),
                "cleaners": list(config.clean.values()),
                "ticker": config.label.ticks,
                "clips": self.clips,
                "decoder": config.evaluate.decoder,
            },
            "model": model,
            "rules": rules,
        }
        steps = [f"step/{name}" for name in rules["steps"] | model["steps"]]
        self._add("package", spec, ["clean", "gather", *steps])
        if config.data.submission:
            inputs = ["clean", "gather", "package"]
            self._add("submit", {"target": config.label.target}, inputs, threads=self._cores)

    def _chain(self, names: list[str]) -> dict[str, Any]:
        """Return the `features` and the `steps` of a pipeline that ends in these steps."""
        needed = needed_by(names, self.steps)
        return {
            "features": {name: each for name, each in self.features.items() if name in needed},
            "steps": {step.name: step.inputs for step in self.steps if step.name in needed},
        }

    def _reader(self) -> dict[str, Any]:
        """Return the config's reader, with what the survey has learnt of the study's files."""
        given, found = self.config.data.reader, self._study.survey and self._study.survey.reader
        if found and given["_target_"] in (_PLAIN_READER, found["_target_"]):
            return found | given | {"_target_": found["_target_"]}
        return given

    def _add_evaluation(self) -> None:
        scored = [
            {"name": step.name, "stage": step.stage, "over": step.over}
            for step in self.steps
            if step.stage != "transfer"
        ]
        spec = self.config.evaluate.model_dump() | {"steps": scored}
        spec |= {"target": self.config.label.target, "folds": self.config.split.folds}
        spec |= {"people": None} if self._test else {}
        if self.config.label.level != "tick":  # Only a lone learner is fitted on permuted data.
            last, fit = self.steps[-1], self.by_role[f"step/{self.steps[-1].name}"]
            is_lone = not (self._test or last.grid or set(last.inputs) - set(self.features))
            spec["refit"] = fit.spec if is_lone else None
        steps = [role for role in self.by_role if role.startswith("step/")]
        self._add("evaluate", spec, ["gather", "clean", "label", "split", *steps])

    def _add_learning_curve(self) -> None:
        """Fit and score every step again for each number of training people."""
        if not (sizes := self.config.split.curve):
            return
        if sizes == "auto":  # Only a survey knows the people; the report drops equal points.
            people = len(self._study.people) or _USUAL_PEOPLE
            sizes = [2**power for power in range(people.bit_length()) if 2**power < 0.75 * people]
        if self.config.split.folds["_target_"] != BY_PERSON:
            raise WearlabError("split.curve needs folds that hold out people, and two or more.")
        prepared = {role: job for role, job in self.by_role.items() if "@" in role}
        for size in sizes:
            point = copy(self)
            point.config = self.config.model_copy(deep=True)
            point.config.split.folds["training_people"] = size
            point.config.evaluate.permutations = 0
            point.by_role = prepared | {"gather": self.by_role["gather"]}
            known = set(point.by_role)
            for step in plan_steps(point.config, self.variant.overridden):
                step.step.refit = False  # No model is kept.
                point._add_step(step)
            point._add_evaluation()
            own = {role: job for role, job in point.by_role.items() if role not in known}
            self.by_role |= {f"curve/{size}/{role}": job for role, job in own.items()}

    def _add_test(self) -> None:
        """Score the saved model on the test set; the folds' score becomes the validation."""
        if not self._test:
            return
        config, validation = self.config, self.by_role.pop("evaluate")
        spec = {key: each for key, each in validation.spec.items() if key != "folds"}
        spec |= self._test.spec | {
            "people": config.evaluate.people,
            "labeller": config.label.variables[config.label.target],
            "skip_unreadable": config.data.skip_unreadable,
            "audit": config.data.audit,
            "features": self.features,
            "inputs": {step.name: step.inputs for step in self.steps},
        }
        steps = [role for role in self.by_role if role.startswith("step/")]
        self._add("test", spec, ["clean", "package", *steps], facts=self._test.facts)
        self.by_role |= {"validation": validation, "evaluate": self.by_role.pop("test")}

    def _add_report(self) -> None:
        variant, run = self.variant, describe_run(self.variant, list(self.by_role.values()))
        digest = data_digest(self.config, self._study, self._test)
        spec = {"config": variant.settings, "data_digest": digest, "run": run}
        self._add("report", spec, list(self.by_role))
        shown = [
            role for role in ("report", "evaluate", "package", "submit") if role in self.by_role
        ]
        scoring = scoring_of(variant.experiment, variant.settings)
        self._add("publish", {"scoring": scoring}, shown, in_place=variant.folder)


def job_name(variant: Variant, work: str, shard: int | None = None, shards: int = 1) -> str:
    """Return what progress lines call a job."""
    which = "" if shard is None or shards == 1 else f" (shard {shard + 1} of {shards})"
    return f"{variant.experiment}: {work}{which}"


def data_digest(config: Config | DaysConfig, study: StudyPlan, test: TestSet | None) -> str:
    """Hash the files and labels that a run reads, or else the settings of its simulator."""
    digest = study.digest or key_of([config.data.source, config.data.simulator])
    return key_of([digest, test.digest, test.spec["test"]]) if test else digest


def describe_run(variant: Variant, jobs: Sequence[Job]) -> dict[str, Any]:
    """Return what metrics.json says of the run that these jobs make."""
    code = module_digests(
        {m for job in jobs for m in (module_of(job.stage), *modules_of(job.spec))}
    )
    identity = [variant.experiment, variant.name, variant.settings, [job.key for job in jobs]]
    return {
        "experiment": variant.experiment,
        "variant": variant.name,
        "study": variant.config.about.study,
        "simulated": variant.is_simulated,
        "overrides": [change.word for change in variant.changes],
        "command": variant.command,
        "code_version": f"{version('wearlab')}+{key_of(code)[:8]}",
        "code": code,
        "key": key_of(identity),
    }


def scoring_of(experiment: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a run's config that says how to read, label and score a study."""
    groups = STEP_STAGES.items()
    return {key: settings[key] for key in ("about", "label", "evaluate")} | {
        "experiment": experiment,
        "data": {"source": settings["data"]["source"]},
        "stages": {name: stage for group, stage in groups for name in settings.get(group) or ()},
    }


def _pretrained(learner: dict[str, Any], key: str) -> dict[str, str]:
    """Return the hash of a network's initial weights, so that new ones train it anew."""
    if not (learner.get("module") and isinstance(name := learner.get("pretrained"), str)):
        return {}
    if not (file := Path(name).expanduser()).is_file():
        raise WearlabError(f"{key}.pretrained: there is no file {name}.")
    return {"pretrained": digest_of(file)}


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
    earlier = {role: job.key for role, job in inputs.items()}
    key = key_of([stage, _canonical(spec), earlier, code_of(stage, spec)])
    receipt = in_place / f".{stage}-{key}.json" if in_place else CACHE / stage / key / RECEIPT
    folders = {role: job.folder for role, job in inputs.items()}
    return Job(stage, key, name, spec, folders, receipt, facts or {}, threads)


def key_of(content: Any) -> str:
    """Hash plain data."""
    return sha256(json.dumps(content).encode()).hexdigest()[:KEY_DIGITS]


def code_of(stage: str, spec: dict[str, Any]) -> str:
    """Hash the source code that a stage runs for these settings."""
    return code_digest([module_of(stage), *modules_of(spec)])


def _canonical(spec: Any) -> Any:
    """Sort a part's settings, whose order means nothing; that of named entries does."""
    if not isinstance(spec, dict):
        return [_canonical(item) for item in spec] if isinstance(spec, list) else spec
    return {key: _canonical(spec[key]) for key in (sorted(spec) if "_target_" in spec else spec)}
