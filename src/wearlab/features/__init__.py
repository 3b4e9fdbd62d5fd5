"""From a clip's streams to one row of numbers a tick."""
