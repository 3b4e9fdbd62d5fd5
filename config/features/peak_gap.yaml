# The time between a stride's two highest peaks.
stride:
  extractors:
    gap:
      _target_: wearlab.features.strides.PeakGap
