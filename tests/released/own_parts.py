"""A part for every role, as a user of release 1 wrote them. Change nothing here."""

import numpy as np

from wearlab.recording import Dataset, Intervals, Recording, Stream
from wearlab.table import Ticks


class Shaking:
    def write(self, folder):
        times = np.arange(1000) / 25
        for number, name in enumerate(["ann", "bo", "cy"]):
            noise = np.random.default_rng(number).normal(size=(len(times), 3))
            values = noise * np.where(times < 20, 0.05, 3)[:, None] + [0, 0, 9.8]
            np.save(folder / f"{name}.npy", np.column_stack([times, values]))


class Arrays:
    def read(self, path, **options):
        rows = np.load(path)
        stream = Stream(rows[:, 0], rows[:, 1:], ("x", "y", "z"), "m/s^2", 25.0, True)
        marks = {"activity": (Intervals.of([(0, 20, "calm"), (20, 40, "wild")]),)}
        return Recording(path.stem, {"acceleration": stream}, 0.0, 40.0, path.stem, marks)

    def load(self, path):
        recordings = [self.read(file) for file in sorted(path.glob("*.npy"))]
        return Dataset(recordings, {"activity": ("calm", "wild")}, "mine")


class Trim:
    def clean(self, recording):
        return [recording.between(recording.start + 2, recording.end).noting("Trimmed.")]


class Pairs:
    def ticks(self, recording):
        starts = np.arange(recording.start, recording.end - 1, 2.0)
        return Ticks(starts, starts + 2)


class AtStart:
    def label(self, recording, ticks, classes):
        (marks,) = recording.annotations["activity"]
        labels = marks.labels[marks.starts.searchsorted(ticks.starts, "right") - 1]
        return (labels[:, None] == np.array(classes)).astype(float)


class Spread:
    def extract(self, clip, ticks):
        stream = clip.stream("acceleration")
        spans = zip(ticks.starts, ticks.ends, strict=True)
        return np.array([[stream.between(*span).values[:, 0].std()] for span in spans]), ["spread"]


class Centres:
    def fit(self, table, targets):
        self.centres_ = targets.T @ np.asarray(table)[:, 0] / targets.sum(axis=0)
        return self

    def predict_proba(self, table):
        return np.eye(2)[np.abs(np.asarray(table)[:, :1] - self.centres_).argmin(axis=1)]


class FirstWild:
    def decode(self, ticks, probabilities, classes):
        first = probabilities[:, 1].argmax()
        return Intervals.of([(ticks.starts[first], ticks.ends[first], classes[1])])


class Hits:
    title = "hits a person"
    higher_is_better = True

    def score(self, scored):
        assert all(piece.annotations for piece in scored.recordings())
        assert all(len(scored.events(span)) == 1 for span in scored.rows.pieces())
        return float(scored.confusion.trace() / len(set(scored.rows.person)))


class Plot:
    title = "My spread"
    caption = "By tick."

    def draw(self, figure, evidence):
        assert evidence.ensemble("centres").members
        figure.subplots().plot(evidence.table("mine").values, evidence.scored.truth[:, 1])
