"""Plots that only some studies have: of steps, of foot strikes and of fatigue."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from wearlab.arrays import Positive
from wearlab.evaluate.events import comparisons
from wearlab.evaluate.metrics import g_mean
from wearlab.evaluate.scored import Evidence
from wearlab.label.impacts import ImpactLabeller, check_strides
from wearlab.learn.scaling import Scaler

if TYPE_CHECKING:
    from wearlab.learn.fatigue import Finding

_PAIRED_S = 0.1
_SHOWN_S, _SHOWN_ROWS, _GRID = 4.0, 1500, 120
_MAX_PEOPLE = 4


@dataclass(kw_only=True)
class _Captioned:
    """A figure.

    Attributes:
        title: Its heading in the report.
        caption: What is printed under it.
    """

    title: str
    caption: str


@dataclass(kw_only=True)
class _OfEvents(_Captioned):
    """A figure of detected events beside the annotated ones.

    Attributes:
        variable: Which of the recordings' annotations holds the true events.
        label: Their label.
    """

    variable: str = "step"
    label: str = "step"


@dataclass(kw_only=True)
class Excerpt(_OfEvents):
    """A few seconds of one held-out recording, from its first annotated event.

    Attributes:
        seconds: How much to show.
    """

    seconds: Positive = 6.0
    title: str = "A few steps of a person whom the model never saw"
    caption: str = "The bars above the signal are the annotated and the detected events."

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw the acceleration's magnitude, and both kinds of event."""
        scored = evidence.scored
        span = max(scored.rows.pieces(), key=lambda each: each.stop - each.start)
        piece, found = scored.recordings()[scored.rows.piece[span.start]], scored.events(span)
        annotated = [
            (start, end - start)
            for each in piece.annotations.get(self.variable, ())[:1]
            for start, end, label in zip(each.starts, each.ends, each.labels, strict=True)
            if label == self.label and piece.start <= start < piece.end
        ]
        first = max(min(annotated, default=(piece.start,))[0] - 0.5, piece.start)
        stream = piece.stream("acceleration").between(first, first + self.seconds)
        bars, signal = figure.subplots(2, sharex=True, height_ratios=[1, 4])
        bars.broken_barh(annotated, (0.6, 0.8), color="0.4")
        bars.broken_barh(np.column_stack([found.starts, found.ends - found.starts]), (-0.4, 0.8))
        bars.set(
            yticks=[0, 1], yticklabels=["detected", "annotated"], xlim=(first, first + self.seconds)
        )
        signal.plot(stream.times, np.linalg.norm(stream.values, axis=1), "k", linewidth=0.8)
        signal.set(xlabel="time (s)", ylabel=f"acceleration ({stream.unit or 'normalised'})")


@dataclass(kw_only=True)
class TimingErrors(_OfEvents):
    """How early or late the found starts and ends are."""

    title: str = "How exact the starts and ends are"
    caption: str = "Detected less true time, where both ends are within 100 ms. Green is 20 ms."

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw a histogram for each end."""
        errors = [
            each.found[found] - each.true[true]
            for each in comparisons(evidence.scored, self.variable, self.label)
            for true, found in each.pairs("both", _PAIRED_S)
        ]
        errors_ms, panels = 1000 * np.reshape(errors, (-1, 2)), figure.subplots(1, 2, sharey=True)
        for axes, name, own in zip(panels, ("start", "end"), errors_ms.T, strict=True):
            axes.axvspan(-25, 25, color="C2", alpha=0.15, linewidth=0)
            axes.hist(own, np.arange(-105, 106, 10), rwidth=0.85)
            axes.set(xlabel=f"error of the {name} (ms)")
        panels[0].set(ylabel="steps")


@dataclass(kw_only=True)
class Labelling(_Captioned):
    """The labeller's signal and the stride-time check.

    Attributes:
        labeller: The one that made the labels.
    """

    labeller: ImpactLabeller
    title: str = "Labels from the signal, and the stride-time check"
    caption: str = (
        "Left: a strike is wherever the signal passes the threshold. Right: the time between "
        "strikes, over all recordings. Well under one stride, a strike is doubled; well over, one "
        "was missed or the person paused."
    )

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw a few seconds of the first recording, and histograms of all."""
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
            kinds = (self.labeller.bursts(signal), self.labeller.impacts(piece, signal))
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
class Boundary(_Captioned):
    """One person's samples on their principal components, and an SVM's boundary there.

    Attributes:
        features: The feature set to draw.
    """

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
class OwnAndUnseen(_Captioned):
    """Each person's G-mean by their own machine of a `SvmEnsemble`, and by other people's.

    Attributes:
        step: That learner's name.
    """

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


@dataclass(kw_only=True)
class _OfTwoStates(_Captioned):
    """A figure of what was found in each person's strides.

    Attributes:
        step: The name of a `TwoStates` learner.
        features: Its input.
    """

    step: str
    features: str

    def _findings(self, evidence: Evidence) -> Iterator[tuple[str, slice, "Finding"]]:
        scored, table = evidence.scored, evidence.table(self.features)
        learner: Any = evidence.ensemble(self.step).members[0]
        for span in islice(scored.rows.pieces(), _MAX_PEOPLE):
            own = table[table.rows.piece == scored.rows.piece[span.start]]
            name = scored.people[scored.rows.person[span.start]].replace("$", r"\$")
            yield name, span, learner.find(own)


@dataclass(kw_only=True)
class Convergence(_OfTwoStates):
    """The course of EM for each person's mixture."""

    title: str = "EM converges on each person's two Gaussians"
    caption: str = "The likelihood can only rise. Dashed is the state that ends up narrower."

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw the log-likelihood, the widths and the weights by round."""
        from matplotlib.ticker import MaxNLocator

        gain, width, weight = figure.subplots(1, 3, sharex=True)
        for number, (name, _, finding) in enumerate(self._findings(evidence)):
            if trace := finding.mixture:
                logs = np.array(trace.log_likelihoods) / len(finding.values)
                gain.plot(logs - logs[0], f"C{number}", label=name)
                for state, line in zip(trace.models[-1].widths.argsort(), ("--", "-"), strict=True):
                    width.plot([each.widths[state] for each in trace.models], f"C{number}{line}")
                    weight.plot([each.shares[state] for each in trace.models], f"C{number}{line}")
        gain.set(xlabel="round", ylabel="log-likelihood gained a stride")
        width.set(xlabel="round", ylabel="standard deviation")
        weight.set(xlabel="round", ylabel="fraction of the strides")
        gain.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        gain.legend()


@dataclass(kw_only=True)
class Timeline(_OfTwoStates):
    """Each person's strides with the state that was found, and the annotated one."""

    title: str = "Fatigue, stride by stride"
    caption: str = (
        "Dots are what is modelled of each stride, such as its irregularity, and orange where the "
        "prediction is fatigued. Grey is annotated as fatigued. This is no medical device."
    )

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw a panel a person."""
        scored, findings = evidence.scored, list(self._findings(evidence))
        panels = figure.subplots(len(findings), squeeze=False)[:, 0]
        for axes, (name, span, finding) in zip(panels, findings, strict=True):
            strides, fatigued = np.arange(len(finding.values)), scored.truth[span, 1] > 0.5
            axes.fill_between(
                strides, 0, 1, fatigued, color="0.9", transform=axes.get_xaxis_transform()
            )
            colours = np.where(scored.probabilities[span, 1] > 0.5, "C1", "C0")
            axes.scatter(strides, finding.values[:, 0], s=4, c=colours)
            title = f"{name}: {finding.note or ''}".removesuffix(": ")
            axes.set_title(title, loc="left", fontsize="medium")
        panels[-1].set(xlabel="stride")
