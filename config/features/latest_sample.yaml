# The latest sample, as it is.
sample:
  extractors:
    values:
      _target_: wearlab.features.latest.Latest
      streams: [acceleration, gyroscope]
