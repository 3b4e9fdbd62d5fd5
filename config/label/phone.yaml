# The activity in windows of 3 s, one every second.
target: activity
ticks:
  _target_: wearlab.label.ticks.Windows
  length_s: 3.0
  step_s: 1.0
variables:
  activity:
    _target_: wearlab.label.votes.Votes
    variable: activity
