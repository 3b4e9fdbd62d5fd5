# Repairs timestamps, and puts all channels at the study's own rate, or at most 200 Hz.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
  carry_on: true  # while one of several sensors is out
resample:
  _target_: wearlab.clean.resample.Resample
  rate_hz: auto
  single_precision: true
