"""The recordings of Remseth, Torp and Jongboom's phone study."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.read.file import FileReader
from wearlab.recording import Dataset, Intervals
from wearlab.store import Storable
from wearlab.study.archive import Archive

ACTIVITIES = ("dancing", "sitting", "walking")
SUBSETS = ("training", "validation")
_NAME = re.compile(
    rf"(?:.*/)?(?P<subset>{'|'.join(SUBSETS)})/"
    rf"(?P<person>[^-/]+)-(?P<activity>{'|'.join(ACTIVITIES)})(?:-[^/]*)?\.csv"
)


@dataclass(kw_only=True)
class PhoneStudy(Storable):
    """Reads `{training,validation}/PERSON-ACTIVITY-….csv`; `flat-on-table` is no activity."""

    def load(self, path: Path) -> Dataset:
        """Return each file as a recording of one activity."""
        archive, recordings = Archive(path), []
        for match in filter(None, map(_NAME.fullmatch, archive.names)):
            name = match.string
            recording = FileReader().read_bytes(Path(name).name, archive.read(name))
            whole = Intervals.of([(recording.start, recording.end, match["activity"])])
            named = replace(recording, person=match["person"], subset=match["subset"])
            recordings.append(replace(named, annotations={"activity": (whole,)}))
        if not recordings:
            raise WearlabError(
                f"{path} has no files like training/jan-walking-30s-v1.csv. For recordings of "
                "your own, use experiment=phone data.path=FOLDER."
            )
        return Dataset(recordings, {"activity": ACTIVITIES})
