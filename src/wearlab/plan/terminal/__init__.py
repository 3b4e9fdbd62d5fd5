"""What the terminal shows: progress, scores, experiments and their settings."""
