# The acceleration upward, forward and sideways, however the sensor sits on the trunk.
trunk:
  extractors:
    frame:
      _target_: wearlab.features.body_frame.TrunkFrame
