# Repairs timestamps, resamples to 100 Hz, and finds the workouts.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
resample:
  _target_: wearlab.clean.resample.Resample
  rate_hz: 100.0
workouts:
  _target_: wearlab.clean.workouts.Workouts
  by_hand: {}
