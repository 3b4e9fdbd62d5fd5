# Fresh or fatigued, at each stride.
target: state
ticks:
  _target_: wearlab.label.strides.Strides
variables:
  state:
    _target_: wearlab.label.votes.Votes
    variable: state
    points: 1
