# Strength and rhythm of a window's movement, whichever way up the phone lies.
rhythm:
  extractors:
    rhythm:
      _target_: wearlab.features.rhythm.Rhythm
