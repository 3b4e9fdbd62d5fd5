# The activity and the room in each second, as shares of the annotators.
target: activity
ticks:
  _target_: wearlab.label.ticks.Windows
  length_s: 1.0
variables:
  activity:
    _target_: wearlab.label.votes.Votes
    variable: activity
  room:
    _target_: wearlab.label.votes.Votes
    variable: room
