stride:
  extractors:
    shape:
      _target_: wearlab.features.strides.Shape
