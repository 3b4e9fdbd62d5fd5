"""From Hydra overrides to checked configs, cache keys and one graph of jobs."""
