# Sudden changes in the signals, however the sensor sits.
shocks:
  extractors:
    changes:
      _target_: wearlab.features.shocks.Shocks
