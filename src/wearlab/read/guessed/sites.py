"""Moved; this import path goes once its users have switched."""

from wearlab.read.names import place_in, site_in, slug, words_of

__all__ = ["place_in", "site_in", "slug", "words_of"]
