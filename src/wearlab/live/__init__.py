"""A small server that records phones and classifies them as they move."""
