"""Reading a folder of recordings and labels as a data set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read.file import FileReader
from wearlab.read.options import OPTION_NAMES
from wearlab.read.table.cells import folded
from wearlab.read.table.sheet import listed
from wearlab.recording import Dataset, Recording
from wearlab.study.description import described
from wearlab.study.files.patterns import WITHIN_RECORDING
from wearlab.study.files.reader import StudyReader
from wearlab.study.files.tree import Tree
from wearlab.study.labels import check_classes, find_classes
from wearlab.study.listings import read_listed
from wearlab.study.settings import Settings, flags_as_settings
from wearlab.study.surveying import Surveyor
from wearlab.survey import Listing, Survey

# These may name single people, so no other person's preparation may depend on them.
_FOR_THE_SURVEY = ("exclude", "label_offset_s")


@dataclass(kw_only=True)
class StudyFolder(Settings):
    """A study in a folder or an archive, which can be read a recording at a time."""

    def survey(self, path: Path) -> Survey:
        """List the recordings, reading label tables and the heads of files."""
        with flags_as_settings():
            surveyor = Surveyor(tree := Tree(path), described(self, tree))
            survey, study = surveyor.survey(), surveyor.settings
        said = {key: each for key, each in study.said().items() if key not in _FOR_THE_SURVEY}
        reader = study.reader(surveyor.probes.usual)
        if study.streams or study.acceleration_columns:
            reader = replace(reader, names=surveyor.probes.column_names())
        return replace(survey, reader=_spec(reader), settings=said)

    def read_listed(self, path: Path, listing: Listing) -> Dataset:
        """Read one recording, with the classes that it has; none, if nothing labels it."""
        with flags_as_settings():
            return read_listed(Tree(path), listing, self)

    def unite(self, variable: str, found: Sequence[str]) -> dict[str, str]:
        """Return the study's name for each class that recordings have, in order."""
        classes = find_classes(found, self)
        order = {name: place for place, name in enumerate(classes)}
        names = sorted({*found, *classes.values()}, key=lambda name: (order[folded(name)], name))
        return {name: classes[folded(name)] for name in names}

    def load(self, path: Path) -> Dataset:
        """Read the whole study; recordings that nothing labels are left out, with a note."""
        survey = self.survey(path)
        for message in survey.unreadable.values():
            raise WearlabError(message)
        return replace(self, **survey.settings)._gathered(path, survey)

    def _gathered(self, path: Path, survey: Survey) -> Dataset:
        parts = [(listing, self.read_listed(path, listing)) for listing in survey.listings]
        had = {(e.person, c): e.name for e, part in parts for c in part.classes[self.variable]}
        places = {name: recording for (_, name), recording in had.items()}
        check_classes(Counter(name for _, name in had), places.__getitem__, self)
        names = self.unite(self.variable, [name for _, name in had])
        recordings = [self._renamed(each, names) for _, part in parts for each in part.recordings]
        if not recordings:
            raise WearlabError(f"No row of any recording in {path} has a label.")
        bare = [listing.name for listing, part in parts if not part.recordings]
        notes = [f"Left out, since nothing labels them: {listed(bare)}."] if bare else []
        recordings[0] = recordings[0].noting(*survey.notes, *notes)
        return Dataset(recordings, {self.variable: tuple(dict.fromkeys(names.values()))})

    def _renamed(self, recording: Recording, names: dict[str, str]) -> Recording:
        annotators = tuple(
            replace(own, labels=np.array([names[label] for label in own.labels], str))
            for own in recording.annotations[self.variable]
        )
        return replace(recording, annotations={self.variable: annotators})


def _spec(reader: StudyReader) -> dict[str, Any] | None:
    """Return the config of the simplest reader that does the same; None if nothing was said."""
    said = {name: each for name, each in asdict(reader).items() if each is not None}
    if not any(f"{{{name}}}" in each for name in WITHIN_RECORDING for each in reader.files or ()):
        said.pop("files", None)
    kind = StudyReader if said.keys() - set(OPTION_NAMES) else FileReader
    return {"_target_": f"{kind.__module__}.{kind.__name__}", **said} if said else None
