"""Plots that only some studies have."""
