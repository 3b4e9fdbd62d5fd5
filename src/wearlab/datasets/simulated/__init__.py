"""Seeded simulators that write small data sets in the real ones' file formats."""
