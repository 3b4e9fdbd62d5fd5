"""How each person's two states were fitted, and when they held."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from wearlab.evaluate.scored import Evidence
from wearlab.learn.fatigue import Finding

_MOST_PEOPLE = 4


@dataclass(kw_only=True)
class _OfTwoStates:
    """`step` names a `TwoStates` learner, and `features` its input."""

    step: str
    features: str

    def _findings(self, evidence: Evidence) -> Iterator[tuple[str, slice, Finding]]:
        scored, table = evidence.scored, evidence.table(self.features)
        learner: Any = evidence.ensemble(self.step).members[0]
        for span in islice(scored.rows.pieces(), _MOST_PEOPLE):
            own = table[table.rows.piece == scored.rows.piece[span.start]]
            name = scored.people[scored.rows.person[span.start]].replace("$", r"\$")
            yield name, span, learner.find(own)


@dataclass(kw_only=True)
class Convergence(_OfTwoStates):
    """The course of EM for each person's mixture."""

    title: str = "EM converges on each person's two Gaussians"
    caption: str = "The likelihood can only rise. Dashed is the state that ends up narrower."

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw the log-likelihood, the widths and the shares by round."""
        from matplotlib.ticker import MaxNLocator

        gain, width, share = figure.subplots(1, 3, sharex=True)
        for number, (name, _, finding) in enumerate(self._findings(evidence)):
            if climb := finding.mixture:
                logs = np.array(climb.log_likelihoods) / len(finding.values)
                gain.plot(logs - logs[0], f"C{number}", label=name)
                for state, line in zip(climb.models[-1].widths.argsort(), ("--", "-"), strict=True):
                    width.plot([each.widths[state] for each in climb.models], f"C{number}{line}")
                    share.plot([each.shares[state] for each in climb.models], f"C{number}{line}")
        gain.set(xlabel="round", ylabel="log-likelihood gained a stride")
        width.set(xlabel="round", ylabel="standard deviation")
        share.set(xlabel="round", ylabel="share of the strides")
        gain.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        gain.legend()


@dataclass(kw_only=True)
class Timeline(_OfTwoStates):
    """Each person's strides with the state that was found, and the marked one."""

    title: str = "Fatigue, stride by stride"
    caption: str = (
        "Dots are what is modelled of each stride, such as its irregularity, and orange where the "
        "answer is fatigued. Grey is marked as fatigued. This is no medical device."
    )

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw a panel a person."""
        scored, findings = evidence.scored, list(self._findings(evidence))
        panels = figure.subplots(len(findings), squeeze=False)[:, 0]
        for axes, (name, span, finding) in zip(panels, findings, strict=True):
            strides, marked = np.arange(len(finding.values)), scored.truth[span, 1] > 0.5
            axes.fill_between(
                strides, 0, 1, marked, color="0.9", transform=axes.get_xaxis_transform()
            )
            colours = np.where(scored.probabilities[span, 1] > 0.5, "C1", "C0")
            axes.scatter(strides, finding.values[:, 0], s=4, c=colours)
            title = f"{name}: {finding.remark}".removesuffix(": ")
            axes.set_title(title, loc="left", fontsize="medium")
        panels[-1].set(xlabel="stride")
