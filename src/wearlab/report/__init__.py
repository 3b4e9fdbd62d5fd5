"""Self-contained HTML pages: one for each run, and one that compares them."""
