# The mean of a number in each tick, whose length follows from how quickly it changes.
target: value
ticks:
  _target_: wearlab.label.numbers.Aligned
  length_s: auto
  phase_s: auto
variables:
  value:
    _target_: wearlab.label.numbers.Mean
    variable: value
