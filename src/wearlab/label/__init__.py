"""From annotators' intervals, or from the signal, to one target a tick."""
