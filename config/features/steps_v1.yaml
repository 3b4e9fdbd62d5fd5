# Normalised acceleration, with earlier and later samples.
lagged:
  prepare:
    low_pass: null
    normalise:
      _target_: wearlab.clean.filters.Normalise
    magnitude:
      _target_: wearlab.features.derived.Magnitude
      streams: [acceleration]
  extractors:
    samples:
      _target_: wearlab.features.raw.Shifted
      source:
        _target_: wearlab.features.raw.Latest
        streams: [acceleration, acceleration_magnitude]
      lags: [5, 6, 7, 8, 9, 10]
      leads: [5, 6, 7, 8, 9, 10]
