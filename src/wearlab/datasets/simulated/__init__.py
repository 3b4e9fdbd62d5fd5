"""Seeded simulators that write small data sets in the real ones' file formats."""

MARK = ".simulated"  # in a folder, it has every run on that folder named as simulated
