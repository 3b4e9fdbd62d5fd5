# The study's lowest rate, or at most 100 Hz, without the time in which the device was not worn.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
  carry_on: true  # while one of several sensors is out
resample:
  _target_: wearlab.clean.resample.Resample
  rate_hz: auto
  single_precision: true
non_wear:
  _target_: wearlab.clean.non_wear.DropNonWear
