"""Applying a trained pipeline to recordings, and the tables that come of it."""
