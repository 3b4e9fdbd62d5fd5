# As steps_v1, after a low-pass filter.
defaults:
  - steps_v1
  - _self_

lagged:
  prepare:
    low_pass:
      _target_: wearlab.clean.filters.LowPass
      cutoff_hz: 10.0
      streams: [acceleration]
