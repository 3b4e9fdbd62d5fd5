"""Moved; this import path goes once its users have switched."""

from wearlab.read.table.parser import OVERLAP_ROWS, Columns, read_columns

__all__ = ["OVERLAP_ROWS", "Columns", "read_columns"]
