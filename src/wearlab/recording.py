"""Recording, Stream and Intervals: the types that everything speaks.

All times are seconds on the recording's own clock, and every span is `start <= t < end`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wearlab.arrays import Floats, Ints, Texts
from wearlab.errors import WearlabError, require_among
from wearlab.store import Storable

STANDARD_GRAVITY = 9.80665
AXES = ("x", "y", "z")
# Times closer than this are the same time: it absorbs the rounding of `start + i / rate`.
TIME_TOLERANCE_S = 1e-7


def first_samples(times: Floats, moments: ArrayLike) -> Ints:
    """Return, in the shape of `moments`, where the ordered `times` first reach each of them."""
    return times.searchsorted(np.subtract(moments, TIME_TOLERANCE_S))


@dataclass(frozen=True, eq=False)
class Stream(Storable):
    """One sensor's samples: `values` has a row for each of `times` and a column a channel.

    `rate_hz` is the sensor's true rate, where known. `gravity` says of an accelerometer whether
    its values include gravity, and is None for other sensors. `site` is where it was worn, or
    its device, if the file tells. A stream without samples is a sensor that this recording lacks
    and others of its study have. An `auxiliary` one, such as a device's own temperature, is learnt
    from only if a study names it.
    """

    times: Floats
    values: Floats
    channels: tuple[str, ...] = AXES
    unit: str = ""
    rate_hz: float | None = None
    gravity: bool | None = None
    site: str = ""
    auxiliary: bool = False

    def __post_init__(self) -> None:
        if self.values.shape != (len(self.times), len(self.channels)):
            raise WearlabError(
                f"A stream of {len(self.times)} times and {len(self.channels)} channels "
                f"cannot hold values of shape {self.values.shape}."
            )

    def __len__(self) -> int:
        return len(self.times)

    def between(self, start: float, end: float) -> Self:
        """Return a view of the samples in a span; the times must be in order."""
        first, stop = first_samples(self.times, [start, end])
        return replace(self, times=self.times[first:stop], values=self.values[first:stop])

    def select(self, channels: Iterable[str]) -> Floats:
        """Return a copy of the named channels' values, a column each."""
        return self.values[:, list(map(self.position, channels))]

    def position(self, channel: str) -> int:
        """Return which column a channel is, or refuse by name if the stream lacks it."""
        require_among(channel, self.channels, "There is no channel")
        return self.channels.index(channel)


@dataclass(frozen=True, eq=False)
class Intervals(Storable):
    """Labelled spans: one annotator's work, or the events that a model found.

    Where spans overlap, each counts by its entry in `weights`, or equally without them.
    `carried` says that the times refer to the repaired clock already, not to the raw stamps.
    Spans of a number have `values` in place of labels; they are in order, and do not overlap.
    """

    starts: Floats
    ends: Floats
    labels: Texts
    weights: Floats | None = None
    carried: bool = False
    values: Floats | None = None

    @classmethod
    def of_numbers(cls, starts: Floats, ends: Floats, values: Floats) -> Self:
        """Build the spans of a number, on the repaired clock."""
        return cls(starts, ends, np.full(len(starts), ""), carried=True, values=values)

    @classmethod
    def of(cls, spans: Iterable[tuple[float, float, str]]) -> Self:
        """Build from `(start, end, label)` triples."""
        starts, ends, labels = tuple(zip(*spans, strict=True)) or ((), (), ())
        return cls(np.array(starts, float), np.array(ends, float), np.array(labels, str))

    def __len__(self) -> int:
        return len(self.starts)


@dataclass(frozen=True, eq=False)
class Recording(Storable):
    """What the sensors on or around one person measured from `start` to `end`.

    Body-worn streams are named `acceleration`, `gyroscope`, `magnetometer` and `orientation`, and
    those of further sites as in `ankle/acceleration`; see `wearlab.sites`. The pieces of a
    recording that a gap has split keep its name and its clock.

    Attributes:
        annotations: For each labelled variable, such as `activity`, one Intervals an annotator.
        subset: The subset of a published split that the recording belongs to.
        notes: What was wrong with the data and what was done about it, a sentence each.
        origin: When time 0 was on the device's own clock, in ISO 8601, if the file tells.
        zone: The name of that clock's time zone, such as `Europe/Oslo`, if the file tells.
        clock_changes: Each time at which that clock was changed for daylight saving, and by how
            many seconds it then went ahead of the recording's times.
        idle: The spans in which the device slept, and which were filled in as stillness.
        covariates: Facts about the person, such as age, that the study takes as inputs.
    """

    name: str
    streams: dict[str, Stream]
    start: float
    end: float
    person: str = ""
    annotations: dict[str, tuple[Intervals, ...]] = field(default_factory=dict)
    subset: str = ""
    notes: tuple[str, ...] = ()
    origin: str | None = None
    zone: str | None = None
    idle: Intervals | None = None
    clock_changes: tuple[tuple[float, float], ...] = ()
    covariates: dict[str, float] = field(default_factory=dict)

    def stream(self, name: str) -> Stream:
        """Return a stream, or refuse by name if the recording lacks it.

        Where all sites are spelt out, a plain name means the first site by alphabet that has it.
        """
        if name not in self.streams:
            if spelt_out := [each for each in self.streams if each.endswith(f"/{name}")]:
                return self.streams[min(spelt_out)]
            present = ", ".join(self.streams) or "no sensor"
            raise WearlabError(f"{self.name} has no {name} data; it has {present}.")
        return self.streams[name]

    def between(self, start: float, end: float) -> Self:
        """Return a view of a span, on the same clock; annotations are kept whole."""
        streams = {name: stream.between(start, end) for name, stream in self.streams.items()}
        return replace(self, streams=streams, start=start, end=end)

    def with_streams(self, **streams: Stream) -> Self:
        """Return a copy with streams added or replaced."""
        return replace(self, streams=self.streams | streams)

    def noting(self, *notes: str) -> Self:
        """Return a copy with further notes on the data's quality."""
        return replace(self, notes=self.notes + notes)


@dataclass(frozen=True, eq=False)
class Dataset(Storable):
    """The recordings of a study.

    Attributes:
        classes: For each labelled variable, its classes in order.
        release: Which edition of the data this is, as results name it.
        unlabelled: Recordings to predict for a submission, never to learn from.
        labels_outside: For each label row that lies outside its recording: its file, what it
            says, and how many recordings it was tried on.
        metadata: By recording, other facts such as its device, which are no inputs but rivals.
    """

    recordings: Sequence[Recording]
    classes: dict[str, tuple[str, ...]]
    release: str = ""
    unlabelled: Sequence[Recording] = field(default_factory=list)
    labels_outside: Sequence[tuple[str, str, int]] = ()
    metadata: dict[str, dict[str, float | str | None]] = field(default_factory=dict)
