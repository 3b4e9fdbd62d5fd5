"""The signals in EDF, EDF+ and BDF files (Kemp and Olivan 2003)."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.containers.raw import RawArray
from wearlab.read.containers.tree import (
    Array,
)
from wearlab.read.source import Source


@dataclass
class _EdfSignal:
    """A signal in physical units. The file is opened for each read, which frees its mapping."""

    load: Callable[[], Any]
    number: int
    shape: tuple[int]
    dtype = np.dtype(float)

    @property
    def chunks(self) -> tuple[int]:
        """The rows that are worth opening the file for, under HDF5's name."""
        return (limits.CHUNK_ROWS // 2,)

    def __getitem__(self, key: Any) -> Any:
        start, stop, _ = (slice(None) if key is ... else key).indices(self.shape[0])
        signal = self.load().signals[self.number]
        if stop <= start:
            return np.empty(0)
        rate_hz = signal.sampling_frequency
        with warnings.catch_warnings(action="ignore"):
            return signal.get_data_slice(start / rate_hz, stop / rate_hz)


@dataclass
class _EdfTimes:
    """The seconds of a signal's samples, in a file with pauses between its data records."""

    onsets: Floats
    per_record: int
    rate_hz: float
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int]:
        return (len(self.onsets) * self.per_record,)

    def __getitem__(self, key: Any) -> Any:
        rows = np.arange(*(slice(None) if key is ... else key).indices(self.shape[0]))
        return self.onsets[rows // self.per_record] + rows % self.per_record / self.rate_hz


def read_edf(source: Source, notes: list[str]) -> dict[str, Any]:
    """Return the signals of an EDF, EDF+ or BDF file."""
    import edfio

    is_bdf = source.magic().startswith(b"\xff")
    read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    path = source.on_disk if source.size > limits.SMALL_FILE_BYTES and not is_bdf else None
    with warnings.catch_warnings(record=True, action="always") as caught:
        edf = read(path or b"".join(source.chunks()), header_encoding="latin-1")
    notes += [Note("damaged_file", "{text}", text=str(each.message)) for each in caught]

    def load() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return read(path, header_encoding="latin-1") if path else edf

    tree: dict[str, Any] = {}
    with suppress(ValueError):  # the date may be withheld
        tree["start"] = edf.startdatetime.isoformat()
    for number, signal in enumerate(edf.signals):
        name = signal.label if signal.label not in tree else f"{signal.label} {number + 1}"
        data = _EdfSignal(load, number, (edf.num_data_records * signal.samples_per_data_record,))
        attributes = {"unit": signal.physical_dimension, "rate": signal.sampling_frequency}
        tree[name] = Array(data, attributes)
    if edf.reserved.endswith("+D"):
        onsets = _onsets(source, edf.num_data_records, 3 if is_bdf else 2)
        for signal in edf.signals:
            times = _EdfTimes(onsets, signal.samples_per_data_record, signal.sampling_frequency)
            tree[f"time at {times.rate_hz:g} Hz"] = Array(
                times, {"unit": "s", "rate": times.rate_hz}
            )
    return tree


def _onsets(source: Source, count: int, sample_bytes: int) -> Floats:
    """Return when each data record begins, as its first annotation says; edfio does not tell."""
    signals = int(source.magic(256)[252:])
    header = source.magic(256 * (signals + 1))[256:]
    labels = np.frombuffer(header, "S16", signals)
    samples = np.frombuffer(header, "S8", signals, 216 * signals).astype(int)
    edges = np.cumulative_sum(samples * sample_bytes, include_initial=True)
    own = [b"DF Annotations" in label for label in labels].index(True)
    records = RawArray(source, 256 + len(header), np.uint8, (count, int(edges[-1])))
    annotations = (records[n : n + 1][0, edges[own] : edges[own + 1]] for n in range(count))
    return np.array([float(each.tobytes().partition(b"\x14")[0]) for each in annotations])
