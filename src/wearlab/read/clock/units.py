"""The old place of some names of `wearlab.read.clock.timing`."""

from wearlab.read.clock.timing import EPOCH_RANGE_S, SECONDS, epoch_unit_s, time_unit_in

__all__ = ["EPOCH_RANGE_S", "SECONDS", "epoch_unit_s", "time_unit_in"]
