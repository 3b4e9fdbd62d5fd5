"""The roles that a config can fill, their optional abilities, and how a `_target_` is built.

A part is any class with its role's methods, and needs no base class. Each role is a protocol,
followed by the abilities that a part may add to it.

wearlab's own parts are keyword-only dataclasses derived from `Storable`: their fields are the
settings, and what `fit` learns goes in fields that end with an underscore.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from wearlab.arrays import Floats
from wearlab.chunks import Chunks
from wearlab.errors import WearlabError
from wearlab.recording import Dataset, Intervals, Recording
from wearlab.store.names import current_path
from wearlab.survey import Listing, Survey
from wearlab.table import Table, Ticks

Columns: TypeAlias = tuple[Floats, list[str]]
Value = TypeVar("Value")


@dataclass(frozen=True)
class Ability(Generic[Value]):
    """An attribute or method that a part may have.

    Attributes:
        name: What the part calls it.
        default: What holds for a part without it.
    """

    name: str
    default: Value

    def of(self, part: object) -> Value:
        """Return the part's own value or bound method, or else the default."""
        return getattr(part, self.name, self.default)


# Of any part's class: the extra of wearlab that installs each module that it needs.
REQUIRES: Ability[Mapping[str, str]] = Ability("requires", {})
# Of any part's class: the settings that it is given as configs, to build them itself.
DEFERRED: Ability[tuple[str, ...]] = Ability("deferred", ())


class Source(Protocol):
    """Reads a whole data set."""

    def load(self, path: Path) -> Dataset:
        """Read the archive or folder at `path`."""


class SurveyedSource(Source, Protocol):
    """A source that can read one recording at a time, so that a study is prepared in shards."""

    def survey(self, path: Path) -> Survey:
        """List the recordings, reading no more than label tables and the heads of files.

        If it takes an argument `memo`, that is a dict in which it may keep plain JSON under each
        file's relative name. The next survey gets back what is about files that have not changed.
        """

    def read_listed(self, path: Path, listing: Listing) -> Dataset:
        """Read one recording, with the classes that it has; none, if nothing labels it."""

    def unite(self, variable: str, found: Sequence[str]) -> dict[str, str]:
        """Return the study's name for each class that recordings have, in the study's order."""


# Training takes its streams in their own units, and not in m/s^2 and rad/s.
KEEPS_UNITS: Ability[bool] = Ability("keeps_units", False)


class Simulator(Protocol):
    """Simulates a data set."""

    def write(self, folder: Path) -> None:
        """Fill an empty folder with files that the study's Source reads."""


class Reader(Protocol):
    """Reads what a saved model is asked to predict."""

    def read(self, path: Path, **options: Any) -> Recording:
        """Read one recording; `options` settle what the file does not tell."""


# `parts(path, **options)` yields what `read` returns in consecutive chunks.
READ_CHUNKS: Ability[Callable[..., Iterator[Recording]] | None] = Ability("parts", None)
# `find(paths)` lists the recordings at or under some paths.
FIND: Ability[Callable[..., list[Any]] | None] = Ability("find", None)


class Cleaner(Protocol):
    """One step of cleaning."""

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the cleaned recording, or its pieces in order of time."""


class Ticker(Protocol):
    """Says what a tick is."""

    def ticks(self, recording: Recording) -> Ticks:
        """Return the ticks of a cleaned piece."""


# Of a cleaner or ticker: how far from a moment a sample can lie and still affect its result.
REACH_S: Ability[float] = Ability("reach_s", math.inf)
# Of a cleaner or ticker: it keeps only the spans worth predicting, such as workouts.
SELECTS: Ability[bool] = Ability("selects", False)
# `primed(pieces)` goes through a whole recording once, and returns the cleaner for its chunks.
PRIMED: Ability[Callable[[Iterable[Recording]], Cleaner] | None] = Ability("primed", None)
# `clean_chunks(chunks, notes)` does what `clean` does for a piece that comes in chunks.
CLEAN_CHUNKS: Ability[Callable[..., Chunks] | None] = Ability("clean_chunks", None)
# Of the cleaner that `primed` returned: its notes on the whole recording.
NOTES: Ability[Sequence[str]] = Ability("notes", ())


class Labeller(Protocol):
    """Makes the targets of one variable."""

    def label(self, recording: Recording, ticks: Ticks, classes: tuple[str, ...]) -> Floats:
        """Return a row of soft labels a tick, summing to 1; all NaN where there is no label."""


# The classes of a labeller that does not take them from the data set.
CLASSES: Ability[Sequence[str]] = Ability("classes", ())
# Of a labeller: it is given no classes, and returns one column. Of a metric: it scores numbers.
NUMERIC: Ability[bool] = Ability("numeric", False)


# Of a splitter: how reports name its protocol.
PROTOCOL: Ability[str] = Ability("protocol", "")


class Extractor(Protocol):
    """Computes features."""

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a row a tick, and the columns' names, which are the same for every clip."""


# How much signal around its ticks an extractor needs; None if it does not say.
EXTRACTOR_REACH_S: Ability[float | None] = Ability("reach_s", None)


class Predictor(Protocol):
    """A fitted learner."""

    def predict_proba(self, table: Table, /) -> Floats:
        """Return a row of class probabilities for each row."""


class Learner(Predictor, Protocol):
    """A classifier in scikit-learn's manner that takes soft labels."""

    def fit(self, table: Table, targets: Floats, /) -> Any:
        """Learn from labelled rows; `targets` has a column a class, some perhaps all zero."""


class Regressor(Protocol):
    """The learner of a number, such as any of scikit-learn's regressors."""

    def fit(self, table: Table, targets: Floats, /) -> Any:
        """Learn from labelled rows; `targets` has one dimension."""

    def predict(self, table: Table, /) -> Floats:
        """Return a number for each row."""


# Of a regressor: `predict_interval(table)` gives the columns prediction, low and high instead.
PREDICT_INTERVAL: Ability[Callable[[Table], Floats] | None] = Ability("predict_interval", None)
# Its random seed, to which each bag adds its own number.
SEED: Ability[int | None] = Ability("seed", None)
# It is given unlabelled rows too, with NaN targets.
READS_UNLABELLED: Ability[bool] = Ability("reads_unlabelled", False)
# It is given consecutive ticks, and not single ones, where a study is sampled.
READS_NEIGHBOURS: Ability[bool] = Ability("reads_neighbours", False)
# It keeps nothing of the training data, so no input is out of its distribution.
LEARNS_NOTHING: Ability[bool] = Ability("learns_nothing", False)
# It copes with missing sensors, so it is also scored without each site and kind of sensor.
SPARES_SENSORS: Ability[bool] = Ability("spares_sensors", False)
# On a few hundred rows it fits in milliseconds, so a permutation test fits it again and again.
FITS_QUICKLY: Ability[bool] = Ability("fits_quickly", False)
# Its fits are long, so each fold's model is saved at once, and a job that was killed goes on.
CHECKPOINTED: Ability[bool] = Ability("checkpointed", False)
# Of its class: its job asks for a GPU, unless its setting `device` is `cpu`.
USES_GPU: Ability[bool] = Ability("uses_gpu", False)
# Of a stack: each fold's `fit` gets `validation=`, its inputs from nested cross-validation.
NESTED: Ability[bool] = Ability("nested", False)
# After fitting: the importance of each column.
IMPORTANCES: Ability[Floats | None] = Ability("importances_", None)
# After fitting: the losses by round, for each name.
CURVES: Ability[Mapping[str, Sequence[float]]] = Ability("curves_", {})
# After fitting: anything else for metrics.json.
FINDINGS: Ability[Mapping[str, Any] | None] = Ability("findings_", None)
# After `fit(..., validation=)`: the settings that early stopping found.
FOUND_SETTINGS: Ability[Mapping[str, Any]] = Ability("found_", {})
# `rehearse(table, classes)` runs what complete rows do not reach, to validate a loaded model.
REHEARSE: Ability[Callable[[Table, int], None] | None] = Ability("rehearse", None)


class Decoder(Protocol):
    """Turns ticks' probabilities into events."""

    def decode(self, ticks: Ticks, probabilities: Floats, classes: tuple[str, ...]) -> Intervals:
        """Return the events of one unbroken piece."""


# The names of the columns that its `measure(events)` returns.
EXTRA_COLUMNS: Ability[tuple[str, ...]] = Ability("extra_columns", ())
# Its events are those of a foot that wears the sensor, so their strides can be measured.
ON_FOOT: Ability[bool] = Ability("on_foot", False)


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
    factory = locate(spec["_target_"]) if "_target_" in spec else None
    settings = {
        key: value if key in DEFERRED.of(factory) else build(value)
        for key, value in spec.items()
        if key != "_target_"
    }
    return settings if factory is None else factory(**settings)


def targets_in(spec: Any) -> Iterator[str]:
    """Yield every `_target_` in `spec`."""
    if isinstance(spec, dict) and "_target_" in spec:
        yield str(spec["_target_"])
    if isinstance(spec, dict | list):
        for child in spec.values() if isinstance(spec, dict) else spec:
            yield from targets_in(child)


def holds_part(spec: Any) -> bool:
    """Tell whether there is a `_target_` anywhere in `spec`."""
    return next(targets_in(spec), None) is not None


class MissingExtraError(WearlabError):
    """A part needs a package that is not installed."""


def require_extras(part: object) -> None:
    """Refuse a part, or its class, whose `requires` names a module that is not installed.

    Only the class is asked: a file sets an object's attributes, and `find_spec` may import.
    """
    cls = part if isinstance(part, type) else type(part)
    for module, extra in REQUIRES.of(cls).items():
        if find_spec(module) is None:
            raise MissingExtraError(
                f"{module} is not installed. In wearlab's folder, run: pip install '.[{extra}]'"
            )
