# The activity in windows of 3 s that overlap by half.
target: activity
ticks:
  _target_: wearlab.label.ticks.Windows
  length_s: 3.0
  step_s: 1.5
  at_least_one: true
variables:
  activity:
    _target_: wearlab.label.votes.Votes
    variable: activity
    min_share: 0.8
