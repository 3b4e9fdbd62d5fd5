# Repairs timestamps, and resamples for everyday movement.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
  carry_on: true  # while one of several sensors is out
# Everyday movement lies below 10 Hz, so nearly every device can give what the model learns from.
resample:
  _target_: wearlab.clean.resample.Resample
  rate_hz: 25.0
