"""The saved pipeline: the one path from a recording to an answer."""
