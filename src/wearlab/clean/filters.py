"""Cleaners that change only values: filtering, scaling and mirroring."""

from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Floats, Hertz
from wearlab.errors import WearlabError
from wearlab.recording import Recording, Stream
from wearlab.sites import kind_of
from wearlab.store import Storable

_FLAT = 1e-9


@dataclass(kw_only=True)
class LowPass(Storable):
    """A Butterworth filter; a stream too slow to hold anything above the cutoff is kept as it is.

    It runs forwards and backwards, which shifts nothing and halves the amplitude at the cutoff.

    Attributes:
        cutoff_hz: The frequency above which the signal is removed.
        order: The order of each of the two passes.
        streams: Which streams, or which kinds at every site; if None, all but angles, which wrap.
    """

    cutoff_hz: Hertz = 10.0
    order: Annotated[int, Interval(ge=1, le=40)] = 4
    streams: list[str] | None = None

    reach_s: ClassVar[float] = 60.0

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the filtered recording."""
        names = self.streams or [n for n, each in recording.streams.items() if each.unit != "deg"]
        streams = {name: each for name, each in _chosen(recording, names).items() if len(each)}
        if unknown := [name for name, stream in streams.items() if not stream.rate_hz]:
            raise WearlabError(f"{recording.name}: resample {unknown[0]} before filtering it.")
        filtered = {n: replace(each, values=self._filter(each)) for n, each in streams.items()}
        return [recording.with_streams(**filtered)]

    def _filter(self, stream: Stream) -> Floats:
        from scipy import signal

        rate_hz = stream.rate_hz or 0.0
        if self.cutoff_hz >= rate_hz / 2 or len(stream) < 2:
            return stream.values
        sections = signal.butter(self.order, self.cutoff_hz, fs=rate_hz, output="sos")
        padding = min(len(stream) - 1, round(3 * rate_hz / self.cutoff_hz))
        result = np.empty(stream.values.shape)
        for channel, values in enumerate(stream.values.T):
            lacking = np.isnan(values)
            if 0 < lacking.sum() < len(values):  # a gap must not spread over the whole piece
                values = np.interp(stream.times, stream.times[~lacking], values[~lacking])
            result[:, channel] = signal.sosfiltfilt(sections, values, padlen=padding)
            result[lacking, channel] = np.nan
        return result


@dataclass(kw_only=True)
class Normalise(Storable):
    """Gives each channel mean 0 and standard deviation 1 within the piece; a flat one becomes 0.

    Attributes:
        streams: Which streams, or which kinds at every site.
    """

    streams: list[str] = field(default_factory=lambda: ["acceleration"])

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording with these streams normalised and without a unit."""
        normalised = {}
        for name, stream in _chosen(recording, self.streams).items():
            result = np.zeros(stream.values.shape)
            for channel, values in enumerate(stream.values.T if len(stream) else ()):
                if (spread := np.nanstd(values)) > _FLAT:
                    result[:, channel] = (values - np.nanmean(values)) / spread
            normalised[name] = replace(stream, values=result, unit="")
        return [recording.with_streams(**normalised)]


@dataclass(kw_only=True)
class MirrorLeftHanded(Storable):
    """Negates some axes of a sensor that is worn on the left wrist.

    A hand mostly hangs below its elbow, above all while its owner moves. So gravity along the
    forearm has one sign on the right wrist and the other on the left, and ten seconds tell which.

    Attributes:
        stream: The wrist's accelerometer.
        forearm: The axis along the forearm, positive on a hanging right arm.
        mirrored: The axes that change sign with the wrist.
    """

    stream: str = "acceleration"
    forearm: str = "y"
    mirrored: list[str] = field(default_factory=lambda: ["x", "y"])

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording as a right-handed wearer would have made it."""
        stream = recording.stream(self.stream)
        if not self.is_left(stream):
            return [recording]
        signs = np.where(np.isin(stream.channels, self.mirrored), -1, 1)
        mirrored = replace(stream, values=stream.values * signs)
        return [recording.with_streams(**{self.stream: mirrored})]

    def is_left(self, stream: Stream) -> bool:
        """Tell the wrist from the samples, each weighted by how much the arm moves then."""
        motion = np.linalg.norm(np.diff(stream.values, axis=0), axis=1)
        return bool(np.nansum(motion * stream.select([self.forearm])[1:, 0]) < 0)


def _chosen(recording: Recording, wanted: list[str]) -> dict[str, Stream]:
    """Return the streams with these names, or of these kinds; refuse one that matches none."""
    return {
        name: recording.stream(name)
        for each in wanted
        for name in [n for n in recording.streams if each in (n, kind_of(n))] or [each]
    }
