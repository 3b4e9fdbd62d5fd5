# The shape of the whole stride.
stride:
  extractors:
    shape:
      _target_: wearlab.features.strides.Shape
