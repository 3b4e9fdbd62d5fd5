"""Moved; this import path goes once its users have switched."""

from wearlab.read.streams import StreamColumns as Located
from wearlab.read.streams import reference

__all__ = ["Located", "reference"]
