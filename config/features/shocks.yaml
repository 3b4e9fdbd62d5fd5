shocks:
  extractors:
    changes:
      _target_: wearlab.features.shocks.Shocks
