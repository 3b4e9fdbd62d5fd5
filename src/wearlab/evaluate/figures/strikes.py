"""How foot strikes are labelled, and what a support vector machine makes of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.evaluate.balance import g_mean
from wearlab.evaluate.scored import Evidence
from wearlab.label.jolts import Jolts, check_strides
from wearlab.learn.scaling import Scaler

_SHOWN_S, _SHOWN_ROWS, _GRID = 4.0, 1500, 120


@dataclass(kw_only=True)
class Labelling:
    """The labeller's signal and the stride-time check."""

    labeller: Jolts
    title: str = "Labels from the signal, and the stride-time check"
    caption: str = (
        "Left: a strike is wherever the signal passes the threshold. Right: the time between "
        "strikes, over all recordings. Well under one stride, a strike is doubled; well over, one "
        "was missed or the person paused."
    )

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw an excerpt of the first recording, and histograms of all."""
        pieces, (left, right) = evidence.scored.recordings(), figure.subplots(1, 2)
        times, signal = pieces[0].stream("acceleration").times, self.labeller.signal(pieces[0])
        shown = np.abs(times - times[signal.argmax()]) < _SHOWN_S / 2
        left.plot(times[shown], signal[shown], "k", linewidth=0.8)
        left.axhline(self.labeller.threshold, color="C3", label="threshold")
        left.set(xlabel="time (s)", ylabel="standardised change")
        left.legend(loc="upper right")
        checks: dict[str, list[Any]] = {"threshold alone": [], "one a stride": []}
        for piece in pieces:
            signal = self.labeller.signal(piece)
            kinds = (self.labeller.jolts(signal), self.labeller.impacts(piece, signal))
            for own, strikes in zip(checks.values(), kinds, strict=True):
                own.append(check_strides(piece.stream("acceleration"), strikes[:, 0]))
        for name, own in checks.items():
            strides, doubled, missed = map(np.concatenate, zip(*own, strict=True))
            label = f"{name}: {doubled.sum()} doubled, {missed.sum()} missed"
            right.hist(strides.clip(0, 2.5), np.arange(0, 2.6, 0.05), alpha=0.6, label=label)
        right.set(xlabel="time between strikes (usual strides)", ylabel="strikes")
        right.margins(y=0.25)
        right.legend(loc="upper right")


@dataclass(kw_only=True)
class Boundary:
    """One person's samples on their principal components, and an SVM's boundary there."""

    features: str
    title: str = "Principal components and the decision boundary"
    caption: str = (
        "One person's samples on their first two principal components. The boundary is that of an "
        "RBF SVM fitted to these two alone, as an illustration; the model uses every channel."
    )

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw the samples, and beside them the boundary."""
        from sklearn.decomposition import PCA
        from sklearn.svm import SVC

        scored, table = evidence.scored, evidence.table(self.features)
        own = np.flatnonzero((scored.rows.piece == scored.rows.piece[0]) & scored.labelled)
        own = np.random.default_rng(0).permutation(own)[:_SHOWN_ROWS]
        table = table[table.rows.piece == scored.rows.piece[0]][scored.rows.tick[own]]
        pca, labels = PCA(2), scored.truth[own].argmax(axis=1)
        points = pca.fit_transform(Scaler.of(table).scale(table))
        left, right = figure.subplots(1, 2, sharex=True, sharey=True)
        if np.ptp(labels):
            grid = np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), _GRID).T)
            sides = SVC().fit(points, labels).predict(np.reshape(grid, (2, -1)).T)
            right.contourf(*grid, sides.reshape(_GRID, _GRID), 1, colors=["C0", "C1"], alpha=0.25)
        names = [f"component {n} ({s:.0%})" for n, s in enumerate(pca.explained_variance_ratio_, 1)]
        for axes in (left, right):
            for number, name in enumerate(scored.classes):
                axes.scatter(*points[labels == number].T, s=4, color=f"C{number}", label=name)
            axes.set(xlabel=names[0])
        left.set(ylabel=names[1])
        left.legend(markerscale=3)


@dataclass(kw_only=True)
class OwnAndUnseen:
    """Each person's G-mean by their own machine of a `SvmEnsemble`, and by other people's."""

    step: str
    title: str = "On a person's own data, and on an unseen person"
    caption: str = (
        "Own: the person's SVM on the last fifth of each of their recordings. Unseen: the most "
        "confident of other people's SVMs on all of them."
    )

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw two dots a person."""
        scored, axes = evidence.scored, figure.subplots()
        members = map(vars, evidence.ensemble(self.step).members)
        own = {int(n): each["own_g_mean"] for m in members for n, each in m["findings_"].items()}
        unseen = {
            person: g_mean(scored.where(scored.rows.person == person).confusion)
            for person in np.unique(scored.rows.person).tolist()
        }
        for name, scores, marker in (("own", own, "o"), ("unseen", unseen, "s")):
            mean = np.ma.masked_invalid(list(scores.values())).mean()
            axes.plot(list(scores), list(scores.values()), marker, label=f"{name}: mean {mean:.3f}")
        axes.set_xticks(range(len(scored.people)), scored.people, parse_math=False)
        axes.set(xlabel="person", ylabel="G-mean")
        axes.grid(axis="y", alpha=0.3)
        axes.legend()
