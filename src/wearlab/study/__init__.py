"""A user's own study: a plain folder of recordings, with people and labels."""
