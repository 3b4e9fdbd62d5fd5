# The latest sample, as it is.
sample:
  extractors:
    values:
      _target_: wearlab.features.raw.Latest
      streams: [acceleration, gyroscope]
