"""The jobs of a run without a target: measure each shard, summarise each person, and report."""

import json
from collections import defaultdict

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.plan.check import check_parts
from wearlab.plan.jobs import describe_run, key_of, make_job
from wearlab.plan.schema import DaysConfig
from wearlab.plan.shards import plan_study
from wearlab.plan.variants import Variant
from wearlab.stages.job import RESULTS, Job
from wearlab.store.names import current_path

_FOLDER = "wearlab.study.folder.StudyFolder"
_UNLABELLED = "wearlab.study.unlabelled.UnlabelledStudy"
_SUMMARY = "wearlab.summaries.person.DailySummary"
# These need the samples. A change to any other setting reads no file again.
_MEASURING = {"site", "zone", "calibration", "non_wear", "steps"}


class DaysJobs:
    """Builds the jobs of a variant; `by_role` has them all, in the order of running."""

    def __init__(self, variant: Variant) -> None:
        config = variant.config
        assert isinstance(config, DaysConfig)
        self.variant, self.config = variant, config
        if current_path(config.data.source["_target_"]) != _FOLDER:
            raise WearlabError("It reads a folder of recordings, which this data.source is not.")
        source = config.data.source | {"_target_": _UNLABELLED}
        self._study = plan_study(config.data.model_copy(update={"source": source}), variant.data)
        self._source = source | (self._study.survey.settings if self._study.survey else {})
        self.summary = {"_target_": _SUMMARY, **(config.days.model_extra or {})}
        self.by_role: dict[str, Job] = {}
        shards: dict[frozenset[str], list[Job]] = defaultdict(list)
        for number, shard in enumerate(self._study.shards):
            people = frozenset(each.person for each in shard.listings or ())
            shards[people].append(self._add_measuring(number))
        for number, jobs in enumerate(shards.values()):  # A person may fill several shards.
            inputs = {f"measure@{n}": job for n, job in enumerate(jobs)}
            name = self._name("summarise", number, len(shards))
            job = make_job("summarise", name, {"summary": self.summary}, inputs)
            self.by_role[f"summarise@{number}"] = job
        self._add_report()

    def check(self) -> None:
        """Refuse unknown and bad settings."""
        check_parts(self.config.data.model_dump(by_alias=True), "data")
        check_parts(self.config.days.model_dump(include=_MEASURING), "days")
        check_parts(self.summary, "days")

    def _name(self, stage: str, number: int = 0, count: int = 1) -> str:
        name = f"{self.variant.experiment}: {stage}"
        return name + f" (shard {number + 1} of {count})" * (count > 1)

    def _add_measuring(self, number: int) -> Job:
        shard, path = self._study.shards[number], self.variant.data
        listings = [json.dumps(vars(each)) for each in shard.listings or ()]
        spec = self.config.days.model_dump(include=_MEASURING) | {
            "source": self._source,
            "twin": None if path else self.config.data.simulator,
            "listings": listings or None,
            "digest": shard.digest,
        }
        name = self._name("measure", number, len(self._study.shards))
        facts = {"path": str(path), "largest": shard.largest, "files": shard.files}
        job = self.by_role[f"measure@{number}"] = make_job("measure", name, spec, {}, facts=facts)
        return job

    def _add_report(self) -> None:
        variant, data, survey = self.variant, self.config.data, self._study.survey
        spec = {
            "config": variant.settings,
            "data_digest": self._study.digest or key_of([data.source, data.simulator]),
            "run": describe_run(variant, list(self.by_role.values())),
            "summary": self.summary,
            "notes": [Note.of(note).to_json() for note in survey.notes] if survey else [],
            "unreadable": {k: str(why) for k, why in survey.unreadable.items()} if survey else {},
        }
        report = make_job("days_report", self._name("report"), spec, self.by_role)
        folder = RESULTS / variant.experiment / variant.name
        publish = make_job(
            "publish", self._name("publish"), {}, {"report": report}, in_place=folder
        )
        self.by_role |= {"report": report, "publish": publish}
