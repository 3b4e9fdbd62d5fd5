"""Moved; this import path goes once its users have switched."""

from wearlab.read.clock.columns import time_columns

__all__ = ["time_columns"]
