# Whether each sample lies in a marked step.
target: step
ticks:
  _target_: wearlab.label.ticks.Samples
variables:
  step:
    _target_: wearlab.label.votes.Votes
    variable: step
    points: 1
