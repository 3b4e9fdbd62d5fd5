# Boosted trees, and a linear model, which learns sleep from fewer people than they do.
defaults:
  - _self_
  - compact

linear:
  _target_: wearlab.learn.discriminant.Discriminant
  sample_ticks: 20000
  views:
    restlessness: ["*_moves_*", "*_turns_*"]
