"""Moved; this import path goes once its users have switched."""

from wearlab.read.guess import are_concurrent as run_side_by_side
from wearlab.read.guess import names_device

__all__ = ["names_device", "run_side_by_side"]
