"""Moved; this import path goes once its users have switched."""

from wearlab.read.table.headings import GRAVITY

__all__ = ["GRAVITY"]
