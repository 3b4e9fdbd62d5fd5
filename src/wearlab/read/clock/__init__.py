"""From stamps to seconds: their unit, their faults and the true rate."""
