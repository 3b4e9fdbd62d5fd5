# @package _global_
defaults:
  - override /data: days

about:
  study: days
  title: Days, nights and steps
  question: How much did each person move and sleep?
  caveats:
    - The rule for sleep was checked only on patients in a sleep laboratory, and takes lying still for sleep.
    - wearlab is no medical device.

days:
  zone: null
  site: null
  calibration:
    _target_: wearlab.clean.calibration.CalibrateToGravity
  non_wear:
    _target_: wearlab.clean.non_wear.DropNonWear
    nudged_minutes: 180.0
    cold_minutes: 30.0
  steps:
    _target_: wearlab.summaries.steps.StepCounter
  sleep:
    _target_: wearlab.summaries.sleep.SleepRule
  intensity:
    _target_: wearlab.summaries.intensity.Intensity
  labels:
    _target_: wearlab.summaries.reference.ReferenceLabels
  valid_hours: 16.0
  valid_days: 3
  impute: true

simulated:
  data:
    name: wrists  # so that `make run` includes it
