# The signals in the foot's own frame, however the sensor sits.
foot:
  extractors:
    frame:
      _target_: wearlab.features.body_frame.FootFrame
