stride:
  extractors:
    gap:
      _target_: wearlab.features.strides.PeakGap
