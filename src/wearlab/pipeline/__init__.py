"""The one path from a recording to its predictions."""
