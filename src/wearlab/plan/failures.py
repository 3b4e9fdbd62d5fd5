"""Why jobs failed, from what they left behind."""

from dataclasses import dataclass, field
from typing import Self

from wearlab.files import remove
from wearlab.plan.graph import Plan
from wearlab.stages.job import FAILURES, Job

_MOST_SHOWN = 5


@dataclass
class Failures:
    """The causes by the jobs' keys.

    Attributes:
        mistakes_only: Whether all are mistakes that the user can mend.
        otherwise: What is known if a job left no word, as when it was killed.
    """

    causes: dict[str, str] = field(default_factory=dict)
    mistakes_only: bool = False
    otherwise: str = ""

    @classmethod
    def collect(cls, otherwise: str = "") -> Self:
        """Read the jobs' messages, and delete them."""
        files = sorted(FAILURES.glob("*"))
        causes = {file.stem: file.read_text(encoding="utf-8") for file in files}
        remove(FAILURES)
        return cls(causes, bool(files) and not any(file.suffix for file in files), otherwise)

    def __bool__(self) -> bool:
        return bool(self.causes or self.otherwise)

    def __str__(self) -> str:
        causes = list(dict.fromkeys(self.causes.values())) or [self.otherwise]
        if (more := len(causes) - _MOST_SHOWN) > 0:
            causes[_MOST_SHOWN:] = [f"{more} more jobs failed."]
        return "\nwearlab: ".join(causes)

    @property
    def status(self) -> int:
        """The exit status that they call for."""
        return 2 if self.mistakes_only else 1

    def cause_of(self, run: Job, plan: Plan) -> str:
        """Return why a run is not done."""
        by_folder, waiting = {job.folder: job for job in plan.jobs.values()}, [run]
        for job in waiting:
            if job.key in self.causes:
                return self.causes[job.key]
            waiting += [by_folder.pop(each) for each in job.inputs.values() if each in by_folder]
        return self.otherwise
