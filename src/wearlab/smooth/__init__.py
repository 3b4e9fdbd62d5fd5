"""Learners that refine class probabilities along a clip."""
