"""Steps that turn a recording as it was read into one that features can trust."""
