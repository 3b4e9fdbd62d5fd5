"""Guess it: what names and values show, where nobody has said and no exporter is known."""
