# One class for each person, or for each recording if a person's differ. Ticks only give features.
target: outcome
level: auto
ticks:
  _target_: wearlab.label.ticks.Windows
  length_s: 5.0
  step_s: 2.5
  partial: true
  at_least_one: true
variables:
  outcome:
    _target_: wearlab.label.votes.Votes
    variable: outcome
