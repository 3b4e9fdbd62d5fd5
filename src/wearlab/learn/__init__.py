"""Learners, and fitting them out of fold."""
