# An even 25 Hz, calibrated to gravity, without the time in which the device was not worn.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
resample:
  _target_: wearlab.clean.resample.Resample
  rate_hz: 25.0
  single_precision: true
calibration:
  _target_: wearlab.clean.calibration.CalibrateToGravity
  still_mg: 13.0
  coverage_g: 0.3
non_wear:
  _target_: wearlab.clean.non_wear.DropNonWear
  still_mg: 13.0
  minutes: 90.0
  flat_minutes: 240.0
