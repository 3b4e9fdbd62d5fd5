rhythm:
  extractors:
    rhythm:
      _target_: wearlab.features.rhythm.Rhythm
