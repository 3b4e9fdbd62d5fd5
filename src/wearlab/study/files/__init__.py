"""A study's files: which there are, and which make up each recording."""
