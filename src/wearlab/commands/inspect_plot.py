"""The picture of `wearlab inspect --plot`: each stream on the repaired clock, with the gaps."""

from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats
from wearlab.files import atomic
from wearlab.recording import Recording, Stream
from wearlab.sites import spelt_out

_MOST_PANELS = 24
_POINTS_A_PART = 4_000


@dataclass
class _Panel:
    channels: tuple[str, ...]
    points: list[Floats] = field(default_factory=list)


@dataclass
class Sketch:
    """Keeps the outline of a recording, a part at a time."""

    panels: dict[str, _Panel] = field(default_factory=dict)

    def add(self, part: Recording, pieces: list[Recording]) -> None:
        """Take in the next part, given as read and as unbroken pieces."""
        streams = zip(part.streams.items(), spelt_out(part).streams, strict=True)
        for (name, whole), title in islice(streams, _MOST_PANELS):
            title = f"{title} ({whole.unit})" if whole.unit else title
            panel = self.panels.setdefault(title, _Panel(whole.channels))
            own = (piece.streams[name] for piece in pieces)
            stride = len(whole) // _POINTS_A_PART + 1
            panel.points += [_envelope(each, stride) for each in own if len(each)]

    def draw(self, name: str, pieces: list[list[float]], path: Path) -> None:
        """Write the picture, with the time between the pieces shaded."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(11, 0.8 + 2.4 * len(self.panels)), layout="constrained")
        column = figure.subplots(len(self.panels), sharex=True, squeeze=False)[:, 0]
        for axes, (title, panel) in zip(column, self.panels.items(), strict=True):
            times, *lines = np.concatenate(
                [np.empty((0, 1 + len(panel.channels))), *panel.points]
            ).T
            for channel, values in zip(panel.channels, lines, strict=True):
                axes.plot(times, values, linewidth=0.7, alpha=0.85, label=channel.replace("$", ""))
            for (_, end), (start, _) in pairwise(pieces):
                axes.axvspan(end, start, color="0.88")
            axes.set_ylabel(title, parse_math=False)
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        column[-1].set_xlabel(
            "seconds from the first sample" + ", gaps in grey" * (len(pieces) > 1)
        )
        figure.suptitle(name, parse_math=False)
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=120)


def _envelope(stream: Stream, stride: int) -> Floats:
    """Return the least and the most of every `stride` samples, and a break in the line."""
    firsts, values = np.arange(0, len(stream), stride), stream.values
    extremes = np.stack([each.reduceat(values, firsts) for each in (np.minimum, np.maximum)], 1)
    points = np.column_stack(
        [stream.times[firsts].repeat(2), extremes.reshape(-1, values.shape[1])]
    )
    return np.vstack([points, np.full(points.shape[1], np.nan)])
