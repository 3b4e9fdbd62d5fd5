"""Cleaning, features, learners and smoothing, applied to new recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

from wearlab.features.feature_set import FeatureSet
from wearlab.fit.ensemble import Ensemble
from wearlab.ood.reference import Reference
from wearlab.parts import Cleaner, Decoder, Reader, Ticker
from wearlab.pipeline.chunks import Answer, answered, featured
from wearlab.pipeline.cleaning import Spans, cleaned, cropping
from wearlab.pipeline.flow import Part, pieces_in
from wearlab.pipeline.sensors import Sensor, conform
from wearlab.pipeline.site_mapping import placed
from wearlab.recording import Recording
from wearlab.split.clips import Clips
from wearlab.store import Storable

__all__ = ["Answer", "Pipeline", "answer_pieces"]


@dataclass(frozen=True, eq=False)
class Pipeline(Storable):
    """How a recording becomes an answer, without the fitted learners.

    Attributes:
        steps: Each learner's inputs, in the order of running; the last one answers.
        familiar: A summary of the training data, which older models lack.
    """

    classes: tuple[str, ...]
    reader: Reader
    sensors: dict[str, Sensor]
    cleaners: list[Cleaner]
    ticker: Ticker
    clips: Clips
    features: dict[str, FeatureSet]
    steps: dict[str, list[str]]
    decoder: Decoder
    familiar: Reference | None = None

    def pieces(self, recording: Recording, between: Spans | None = None) -> list[Recording]:
        """Return the cleaned pieces of a recording that is in memory.

        `between` keeps only these spans, in place of any cleaner that `selects` by itself.
        """
        whole = Part(conform(placed(recording, self.sensors), self.sensors))
        return [part.content for part in cleaned([whole], cropping(self.cleaners, between), {})]


def answer_pieces(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], pieces: Sequence[Recording]
) -> list[Answer]:
    """Predict cleaned pieces; those too short for a tick give no answer."""
    parts = answered(featured(map(Part, pieces), pipeline), pipeline, ensembles)
    return list(map(Answer.joined, pieces_in(parts)))
