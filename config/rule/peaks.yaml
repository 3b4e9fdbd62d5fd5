# An event is the sharpest change of the acceleration in each stride.
peaks:
  _target_: wearlab.learn.rules.Peaks
