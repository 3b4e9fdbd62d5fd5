# @package _global_
defaults:
  - override /data: participants
  - override /clean: outcome
  - override /label: outcome
  - override /features: gait
  - override /rule: best_feature
  - override /learner: kernel_ridge
  - override /evaluate: outcome

about:
  study: outcome
  title: An outcome of each person from your own body-worn recordings
  question: What is the class or number, such as a diagnosis or an age, of the one who moved so?
  caveats:
    - wearlab is no medical device.

split:
  folds: {groups: 10, or_fewer: true, stratify: outcome}

numeric:
  label:
    variables:
      outcome: {_target_: wearlab.label.numbers.Mean, variable: outcome, least: 0.01}
  learner:
    kernel_ridge: {penalty: 0.3, gaussian: 2.0}
  evaluate:
    headline: mae
    metrics: [mae, rmse, r2, bias]

simulated:
  data:
    name: walkers  # so that `make run` includes it
    twin: {people: 24, seconds: 14.0}
  split:
    folds: {groups: 4}
  evaluate: {permutations: 39}
