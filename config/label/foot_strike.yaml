# Impacts in the signal, a hundred times a second.
target: strike
# A sample at 100 Hz. A fixed grid lets a model answer at any rate without resampling, which
# would look ahead.
ticks:
  _target_: wearlab.label.ticks.Windows
  length_s: 0.01
variables:
  strike:
    _target_: wearlab.label.impacts.ImpactLabeller
    window_s: 0.035
    threshold: 0.3
    doubled: 0.6
