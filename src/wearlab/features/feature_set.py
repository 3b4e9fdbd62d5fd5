"""A named group of features, computed clip by clip."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wearlab.clean.chain import clean_recording
from wearlab.errors import WearlabError
from wearlab.parts import Cleaner, Columns, Extractor
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Rows, Table, Ticks, require_same_columns


@dataclass(kw_only=True)
class FeatureSet(Storable):
    """Prepares each clip on its own and puts its extractors' columns side by side.

    Attributes:
        extractors: What computes the features; one that is None is turned off.
        prepare: Cleaning that may know only the clip, and steps that derive further streams.
    """

    extractors: dict[str, Extractor | None]
    prepare: dict[str, Cleaner | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not any(self.extractors.values()):
            raise WearlabError("A feature set needs at least one extractor.")

    def table(self, clips: Iterable[Recording], rows: Rows) -> Table:
        """Return the features of `rows`, given the signal of each of their clips in turn."""
        values, columns, first = np.empty((0, 0), np.float32), [""], ""
        for clip, span in zip(clips, rows.clips(), strict=True):
            own, names = self.extract(clip, Ticks(rows.starts[span], rows.ends[span]))
            if not span.start:
                values, columns = np.empty((len(rows), len(names)), np.float32), names
                first = clip.name
            require_same_columns(first, columns, clip.name, names)
            values[span] = own
        values[np.isinf(values)] = np.nan
        return Table(values, tuple(columns), rows)

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return one clip's features."""
        (prepared,) = clean_recording(clip, filter(None, self.prepare.values()))
        columns = [each.extract(prepared, ticks) for each in filter(None, self.extractors.values())]
        names = [name for _, own in columns for name in own]
        return np.hstack([values for values, _ in columns], dtype=np.float32), names
