# Each channel's mean, deviation, minimum, median and maximum in each tick.
statistics:
  extractors:
    statistics:
      _target_: wearlab.features.statistics.Statistics
