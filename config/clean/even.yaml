# Repairs timestamps and resamples to 100 Hz.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
resample:
  _target_: wearlab.clean.resample.Resample
  rate_hz: 100.0
