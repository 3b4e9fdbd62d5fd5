"""Moved; this import path goes once its users have switched."""

from wearlab.read.table.text import ASSUMED_ENCODING
from wearlab.read.table.text import text_chunks as read_blocks

__all__ = ["ASSUMED_ENCODING", "read_blocks"]
