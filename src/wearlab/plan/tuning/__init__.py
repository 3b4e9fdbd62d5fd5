"""Bayesian search with Optuna, in the words of Hydra's own sweeper."""
