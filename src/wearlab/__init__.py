"""Activities, steps and fatigue from body-worn and home sensor recordings."""
