"""Cutting recordings into clips, and people into folds."""
