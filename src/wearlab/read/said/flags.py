"""Moved; this import path goes once its users have switched."""

from wearlab.read.streams import with_units

__all__ = ["with_units"]
