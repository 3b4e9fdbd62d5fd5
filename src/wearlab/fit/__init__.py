"""The machinery of fitting: samples, folds, searches and ensembles, for any learner."""
