"""The jobs of a run without a target: measure each shard, summarise each person, and report."""

from collections import defaultdict
from dataclasses import replace

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.plan.check import check_parts
from wearlab.plan.holdout import FOLDER
from wearlab.plan.jobs import data_digest, describe_run, job_name, make_job
from wearlab.plan.schema import DaysConfig
from wearlab.plan.shards import plan_study, survey_spec
from wearlab.plan.variants import Variant
from wearlab.stages.job import Job
from wearlab.store.names import current_path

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
        if current_path(config.data.source["_target_"]) != FOLDER:
            raise WearlabError("It reads a folder of recordings, which this data.source is not.")
        source = config.data.source | {"_target_": _UNLABELLED}
        self._study = plan_study(config.data.model_copy(update={"source": source}), variant.data)
        self._source = source | self._study.settings
        self.summary = {"_target_": _SUMMARY, **(config.days.model_extra or {})}
        self.by_role: dict[str, Job] = {}
        shards: dict[frozenset[str], list[Job]] = defaultdict(list)
        for number, shard in enumerate(self._study.shards):
            people = frozenset(each.person for each in shard.listings or ())
            shards[people].append(self._add_measuring(number))
        for number, jobs in enumerate(shards.values()):  # A person may fill several shards.
            inputs = {f"measure@{n}": job for n, job in enumerate(jobs)}
            name = job_name(variant, "summarise", number, len(shards))
            job = make_job("summarise", name, {"summary": self.summary}, inputs)
            self.by_role[f"summarise@{number}"] = job
        self._add_report()

    def check(self) -> None:
        """Refuse unknown and bad settings."""
        check_parts(self.config.data.model_dump(by_alias=True), "data")
        check_parts(self.config.days.model_dump(include=_MEASURING), "days")
        check_parts(self.summary, "days")

    def _add_measuring(self, number: int) -> Job:
        shard, variant = self._study.shards[number], self.variant
        spec = self.config.days.model_dump(include=_MEASURING)
        spec |= shard.spec(self._source, variant.simulator)
        name = job_name(variant, "measure", number, len(self._study.shards))
        job = make_job("measure", name, spec, {}, facts=shard.facts(variant.data))
        self.by_role[f"measure@{number}"] = job
        return job

    def _add_report(self) -> None:
        variant = self.variant
        survey = self._study.survey
        if survey and self.config.days.zone:  # Diaries are then read in that zone.
            notes = [note for note in survey.notes if Note.of(note).kind != "labels_in_utc"]
            survey = replace(survey, notes=notes)
        spec = survey_spec(survey) | {
            "config": variant.settings,
            "data_digest": data_digest(self.config, self._study, None),
            "run": describe_run(variant, list(self.by_role.values())),
            "summary": self.summary,
        }
        report = make_job("days_report", job_name(variant, "report"), spec, self.by_role)
        name = job_name(variant, "publish")
        publish = make_job("publish", name, {}, {"report": report}, in_place=variant.folder)
        self.by_role |= {"report": report, "publish": publish}
