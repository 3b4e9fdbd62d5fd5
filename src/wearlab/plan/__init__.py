"""From Hydra overrides to checked configs, cache keys and jobs."""
