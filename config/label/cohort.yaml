# An answer every ten seconds.
target: activity
ticks:
  _target_: wearlab.label.ticks.Windows
  length_s: 10.0
variables:
  activity:
    _target_: wearlab.label.votes.Votes
    variable: activity
