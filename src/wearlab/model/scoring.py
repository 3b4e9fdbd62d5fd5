"""A saved model's predictions of labelled recordings, each beside its truth.

A test set and `wearlab evaluate` both come this way. The model sees a recording as `predict`
shows it, and so knows nothing of its labels, or of the recordings that come with it.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from wearlab import store
from wearlab.arrays import Floats
from wearlab.chunks import Chunk, by_piece
from wearlab.evaluate.names import BASELINE
from wearlab.evaluate.scored import Evidence, Scored, ShardPredictions, Step
from wearlab.fit.ensemble import learner_of
from wearlab.label.coverage import labelled_seconds
from wearlab.model.saved import Model
from wearlab.parts import CLASSES, SPARES_SENSORS, Labeller
from wearlab.pipeline.driver import Features, Prediction, extract_features, predict_chunks
from wearlab.read.table.cells import folded
from wearlab.recording import Recording
from wearlab.sensors import SiteChoice, map_sites
from wearlab.sites import BODY_KINDS, kind_of, site_of, sites_of
from wearlab.table import NUMBER_COLUMNS, Rows, Table, Target, Ticks

_SHARD_BYTES = 32 << 20


@dataclass
class Conform:
    """The first cleaner of a labelled recording: it gets the model's sites, channels and units.

    Unlike `predict`, it lets a site be missing, and a sensor that a learner can do without. The
    score then shows what that costs.

    Attributes:
        model: What predicts.
        site: As for `wearlab predict`.
        found: The sites that the recordings had.
        used: Those of the model's that they filled.
        missing: The streams that some recording lacked, and no training recording did.
    """

    model: Model
    site: SiteChoice = None
    found: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)
    missing: set[str] = field(default_factory=set)

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording, still with its person and annotations."""
        pipeline = self.model.pipeline
        missing = self._dispensable(map_sites(recording, pipeline.sensors, self.site))
        lacked = {n: replace(pipeline.sensors[n], needed=False, lacked=True) for n in missing}
        pipeline = replace(pipeline, sensors=pipeline.sensors | lacked)
        (chunk,) = pipeline.conform([Chunk(recording)], self.site)
        filled = {name: each for name, each in chunk.content.streams.items() if len(each)}
        self.missing.update(missing)
        self.found.update(sites_of(recording))
        self.used.update(sites_of(replace(recording, streams=filled)))
        return [replace(chunk.content, person=recording.person, annotations=recording.annotations)]

    def sites(self) -> dict[str, list[str]]:
        """Return the named sites of the `model`, of the `test` data, and the `shared` ones."""
        own = self.model.sites
        shared = [site for site in own if site in self.used]
        return {"model": own, "test": sorted(self.found - {""}), "shared": shared}

    def _dispensable(self, mapped: Recording) -> list[str]:
        """Return the needed streams that a recording lacks, and may."""
        learners = (learner_of(each.members[0]) for each in self.model.ensembles.values())
        spares, sites = any(map(SPARES_SENSORS.of, learners)), set(map(site_of, mapped.streams))
        return [
            name
            for name, sensor in self.model.pipeline.sensors.items()
            if sensor.needed and name not in mapped.streams and kind_of(name) in BODY_KINDS
            if site_of(name) not in sites or (spares and kind_of(name) != "acceleration")
        ]


@dataclass(eq=False, kw_only=True)
class ModelPredictions:
    """Predicts cleaned pieces, and keeps the results in a folder so that memory stays bounded.

    Attributes:
        model: What predicts.
        target: Its classes or number. Ticks of another class count as unlabelled.
        labeller: Gives the truth.
        steps: Those of the model to score; the last is its last.
        scratch: An empty folder, which must last until the predictions have been read.
        tables: The feature sets that figures draw on.
        people: Those who were predicted, in order.
        ticks: How many ticks each class has, by the model's name for it if it has one.
        ticked_s: The labelled time that lies in ticks.
    """

    model: Model
    target: Target
    labeller: Labeller
    steps: Sequence[Step]
    scratch: Path
    tables: Collection[str] = ()
    people: dict[str, int] = field(default_factory=dict)
    ticks: Counter[str] = field(default_factory=Counter)
    ticked_s: float = 0.0
    _columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _sum: Any = 0.0
    _shards: int = 0

    def add(self, pieces: Iterable[Recording]) -> None:
        """Predict the pieces of some recordings, each recording on its own."""
        if self.target.level != "tick":
            self._add_pooled(pieces)
            return
        held, size = [], 0
        for _, own in groupby(pieces, lambda piece: piece.name):
            for piece, prediction in self._predict(list(own)):
                held.append((piece, prediction))
                arrays = (*(s.values for s in piece.streams.values()), *prediction.tables.values())
                size += sum(each.nbytes for each in arrays)
            if size >= _SHARD_BYTES:
                self._save(held)
                held, size = [], 0
        if held:
            self._save(held)

    @property
    def labelled(self) -> int:
        """How many ticks can be scored."""
        return sum(self.ticks[name] for name in self.target.columns)

    def shards(self, mean: Sequence[float] | None) -> Iterator[ShardPredictions]:
        """Yield all that was predicted. The baseline is `mean`, or else that of these labels."""
        baseline = self._sum / self.labelled if mean is None else np.array(mean)
        return (self._load(self.scratch / str(n), baseline) for n in range(self._shards))

    def _add_pooled(self, pieces: Iterable[Recording]) -> None:
        """Predict each recording or person as one; a person's recordings must come together."""
        pipeline, keep = self.model.pipeline, [*(step.name for step in self.steps), *self.tables]
        firsts: dict[str, Recording] = {}

        def bare() -> Iterator[Chunk[Recording]]:
            for piece in (piece for piece in pieces if len(pipeline.ticker.ticks(piece))):
                name = piece.person if self.target.level == "person" else piece.name
                firsts.setdefault(name, replace(piece, streams={}))
                self.ticked_s += labelled_seconds(piece, self.target.name)
                yield Chunk(replace(piece, name=name, annotations={}, person="", subset=""))

        features = extract_features(bare(), pipeline)
        chunks = predict_chunks(features, pipeline, self.model.ensembles, keep)
        if held := [(firsts[chunk.content.recording], chunk.content) for chunk in chunks]:
            self._save(held)

    def _predict(self, pieces: list[Recording]) -> Iterator[tuple[Recording, Prediction]]:
        pipeline, keep = self.model.pipeline, [*(step.name for step in self.steps), *self.tables]
        pieces = [piece for piece in pieces if len(pipeline.ticker.ticks(piece))]
        bare = (Chunk(replace(piece, annotations={}, person="", subset="")) for piece in pieces)
        features = map(self._note_columns, extract_features(bare, pipeline))
        chunks = predict_chunks(features, pipeline, self.model.ensembles, keep)
        return zip(pieces, map(Prediction.concatenate, by_piece(chunks)), strict=True)

    def _note_columns(self, chunk: Chunk[Features]) -> Chunk[Features]:
        self._columns |= {name: table.columns for name, table in chunk.content.tables.items()}
        return chunk

    def _truth(self, piece: Recording, ticks: Ticks) -> Floats:
        """Return the labels in the target's columns, and count them."""
        if not (classes := self.target.classes):
            truth = self.labeller.label(piece, ticks, ())
            self.ticks[self.target.name] += int(np.isfinite(truth[:, 0]).sum())
            return truth
        columns = {folded(name): column for column, name in enumerate(classes)}
        annotators = piece.annotations.get(self.target.name, ())
        others = {label for own in annotators for label in own.labels.tolist()} - set(classes)
        names = tuple(CLASSES.of(self.labeller) or (*classes, *sorted(others)))
        given = self.labeller.label(piece, ticks, names)
        into = np.array([columns.get(folded(name), -1) for name in names])
        truth = given @ (into[:, None] == np.arange(len(classes)))
        likeliest = np.where(np.isnan(given[:, 0]), -1, given.argmax(axis=1))
        for number, count in enumerate(np.bincount(likeliest + 1)[1:].tolist()):
            self.ticks[classes[into[number]] if into[number] >= 0 else names[number]] += count
        truth[(likeliest < 0) | (into[likeliest] < 0)] = np.nan
        return truth / truth.sum(axis=1, keepdims=True) if others else truth

    def _save(self, held: list[tuple[Recording, Prediction]]) -> None:
        rows, truths = [], []
        for number, (piece, prediction) in enumerate(held):
            person = self.people.setdefault(piece.person, len(self.people))
            rows.append(Rows.of_clip(prediction.ticks, number, number, person=person))
            if self.target.level == "tick":
                ticks = prediction.ticks
                self.ticked_s += labelled_seconds(piece, self.target.name, ticks)
            else:
                ticks = Ticks(np.array([piece.start]), np.array([piece.end]))
            truths.append(self._truth(piece, ticks))
        pieces, predictions = zip(*held, strict=True)
        tables = {
            n: np.concatenate([p.tables[n] for p in predictions]) for n in predictions[0].tables
        }
        truth, folder = np.concatenate(truths), self.scratch / str(self._shards)
        names = [piece.name for piece in pieces]
        store.save([names, Rows.concatenate(rows), truth, tables], folder / "ticks")
        store.save(list(pieces), folder / "pieces")
        self._sum, self._shards = self._sum + np.nansum(truth, axis=0), self._shards + 1

    def _load(self, folder: Path, mean: Floats) -> ShardPredictions:
        names, rows, truth, tables = store.load(folder / "ticks")
        baseline = Scored(
            rows=rows,
            truth=truth,
            probabilities=np.tile(self.target.as_outputs(mean[None]), (len(rows), 1)),
            classes=self.target.classes,
            people=tuple(self.people),
            decoder=self.model.pipeline.decoder,
            recordings=cache(partial(store.load, folder / "pieces")),
        )
        scored = {
            step.name: replace(baseline, probabilities=tables[step.name]) for step in self.steps
        }

        def table(name: str) -> Table:
            return Table(tables[name], self._columns_of(name), rows)

        evidence = Evidence(scored[self.steps[-1].name], table, self.model.ensembles.__getitem__)
        folds = np.zeros(len(rows), np.int32)
        return ShardPredictions({BASELINE: baseline} | scored, folds, names, evidence)

    def _columns_of(self, name: str) -> tuple[str, ...]:
        """Return a step's columns, or a feature set's; pooled ones as some step has read them."""
        if name in self.model.ensembles:
            return self.model.ensembles[name].classes or NUMBER_COLUMNS
        if name in self._columns:
            return self._columns[name]
        read = (column for each in self.model.ensembles.values() for column in each.columns)
        own = (each.removeprefix(f"{name}/") for each in read if each.startswith(f"{name}/"))
        return tuple(dict.fromkeys(own))
