"""Learners: classifiers that take a table of features and soft labels.

A soft label is a row of class proportions that sums to 1. `targets` has one for each tick.
"""
