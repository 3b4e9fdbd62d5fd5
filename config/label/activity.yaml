# The activity in each second.
target: activity
ticks:
  _target_: wearlab.label.ticks.Windows
  length_s: 1.0
  partial: true
variables:
  activity:
    _target_: wearlab.label.votes.Votes
    variable: activity
