# Whether each sample lies near the start of a marked step.
target: landing
ticks:
  _target_: wearlab.label.ticks.Samples
variables:
  landing:
    _target_: wearlab.label.votes.Landings
    within_s: 0.1
