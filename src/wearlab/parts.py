"""The roles that a config can fill, and how a `_target_` becomes an object.

wearlab's own parts are keyword-only dataclasses derived from `Storable`: their fields are the
settings, and what `fit` learns goes in fields that end with an underscore.
"""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from wearlab.arrays import Floats
from wearlab.recording import Dataset, Intervals, Recording
from wearlab.store.names import current_path
from wearlab.survey import Listing, Survey
from wearlab.table import Table, Ticks

Columns: TypeAlias = tuple[Floats, list[str]]


class Source(Protocol):
    """Reads a whole data set."""

    def load(self, path: Path) -> Dataset:
        """Read the archive or folder at `path`."""


class SurveyedSource(Source, Protocol):
    """A source that can read one recording at a time, so that a study is prepared in shards."""

    def survey(self, path: Path) -> Survey:
        """List the recordings, reading no more than label tables and the heads of files."""

    def read_listed(self, path: Path, listing: Listing) -> Dataset:
        """Read one recording, with the classes that it has; none, if nothing labels it."""

    def unite(self, variable: str, found: Sequence[str]) -> dict[str, str]:
        """Return the study's name for each class that recordings have, in the study's order."""


class Twin(Protocol):
    """Simulates a data set."""

    def write(self, folder: Path) -> None:
        """Fill an empty folder with files that the study's Source reads."""


class Reader(Protocol):
    """Reads what a saved model is asked to predict."""

    def read(self, path: Path, **options: Any) -> Recording:
        """Read one recording; `options` settle what the file does not tell."""


class Cleaner(Protocol):
    """One step of cleaning.

    One that needs all pieces of a recording may have `primed(pieces)`, which goes through them
    once and returns the Cleaner for each.
    """

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the cleaned recording, or its pieces in order of time."""


class Ticker(Protocol):
    """Says what a tick is."""

    def ticks(self, recording: Recording) -> Ticks:
        """Return the ticks of a cleaned piece."""


class Labeller(Protocol):
    """Makes the targets of one variable."""

    def label(self, recording: Recording, ticks: Ticks, classes: tuple[str, ...]) -> Floats:
        """Return a row of class shares a tick, summing to 1; all NaN where there is no label."""


class Extractor(Protocol):
    """Computes features."""

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a row a tick, and the columns' names, which are the same for every clip."""


class Predictor(Protocol):
    """A fitted learner."""

    def predict_proba(self, table: Table, /) -> Floats:
        """Return a row of class probabilities for each row."""


class Learner(Predictor, Protocol):
    """A classifier in scikit-learn's manner that takes soft targets.

    Optional attributes: `seed`, which differs from bag to bag; `reads_unlabelled`, to be given
    unlabelled rows too, with NaN targets; `reads_neighbours`, to be given unbroken stretches of
    ticks where a study is sampled; `learns_nothing`, if no input is unfamiliar to it;
    `spares_sensors`, to be scored with each site's or kind's columns unknown too; and after
    fitting `importances_` (one a column), `curves_` (a list of losses for each name) and
    `findings_` (a mapping for metrics.json).
    """

    def fit(self, table: Table, targets: Floats, /) -> Any:
        """Learn from labelled rows; `targets` has a column a class, some perhaps all zero."""


class Decoder(Protocol):
    """Turns ticks' probabilities into events."""

    def decode(self, ticks: Ticks, probabilities: Floats, classes: tuple[str, ...]) -> Intervals:
        """Return the events of one unbroken piece."""


def locate(target: str) -> Any:
    """Import the class or function with this dotted name, which it may since have left."""
    module, _, name = current_path(target).rpartition(".")
    return getattr(import_module(module), name)


def build(spec: Any) -> Any:
    """Return `spec` with every mapping that has a `_target_` replaced by that object."""
    if isinstance(spec, list):
        return [build(item) for item in spec]
    if not isinstance(spec, dict):
        return spec
    settings = {key: build(value) for key, value in spec.items() if key != "_target_"}
    return locate(spec["_target_"])(**settings) if "_target_" in spec else settings


def holds_part(spec: Any) -> bool:
    """Tell whether there is a `_target_` anywhere in `spec`."""
    if isinstance(spec, dict):
        return "_target_" in spec or any(map(holds_part, spec.values()))
    return isinstance(spec, list) and any(map(holds_part, spec))
