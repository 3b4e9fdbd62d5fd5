"""The settings of one group of a network's channels."""

from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Interval

from wearlab.arrays import NonNegative, Probability, Size
from wearlab.errors import WearlabError
from wearlab.store import Storable


@dataclass(kw_only=True)
class Sensor(Storable):
    """Channels that share a clock and a branch of the network, and that fail together.

    Channels are named as the columns are up to the `@`, and chosen by shell-style patterns.
    The settings from `clock_s` on disturb each training crop at random; 0 turns one off.

    Attributes:
        channels: The channels of this sensor.
        width: How many features its branch computes.
        blocks: How many residual blocks the branch has, before it is pooled to ticks.
        align_s: Before training, move each recording's signal by up to so much to where it
            fits the labels best. Nothing is moved when predicting.
        clock_s: The scale of a shift in time, with long tails (Student's t with 2 degrees).
        offset: The deviation of each channel's offset, in the channel's own deviations.
        gain: The deviation of each channel's gain around 1.
        dropout: How often the whole sensor is missing.
        mirrored: Channels that change sign on the other side of the body. Half of the crops
            are mirrored, and a prediction is the mean of both sides'.
        vectors: Channels that, three by three, turn with the sensor.
        rotation_deg: The deviation of the turn about each axis.
    """

    channels: list[str] = field(default_factory=lambda: ["*"])
    width: Size = 32
    blocks: Annotated[int, Interval(ge=0, le=14)] = 2
    align_s: NonNegative = 0.0
    clock_s: NonNegative = 0.0
    offset: NonNegative = 0.1
    gain: NonNegative = 0.1
    dropout: Probability = 0.0
    mirrored: list[str] = field(default_factory=list)
    vectors: list[str] = field(default_factory=list)
    rotation_deg: NonNegative = 0.0

    def __post_init__(self) -> None:
        if not self.channels:
            raise WearlabError("A sensor needs at least one pattern in channels.")
        if self.rotation_deg and not self.vectors:
            raise WearlabError("rotation_deg needs vectors: the channels to turn.")
