# @package _global_
defaults:
  - override /data: sphere
  - override /clean: sphere
  - override /label: sphere
  - override /split: sphere
  - override /features: sphere_best
  - override /rule: tiny_tree
  - override /learner: sphere_best
  - override /stack: sphere_best
  - override /smooth: sphere_best
  - override /evaluate: sphere

about:
  study: sphere
  title: Daily activities in a smart home, by temporal networks blended with trees
  question: Which of 20 activities was the person doing in each second?
  published:
    value: 0.1785
    release: DrivenData
    source: the runners-up's stack, on persons 6 and 10 of the DrivenData release
    note: The winner reports 0.1547 over all ten people, leaving one out at a time.
  caveats:
    - Settings were chosen on the ten people who are scored, so the score is optimistic.
    - This is cross-validation on the training recordings, and no leaderboard score.

split:
  bags: 3

evaluate:
  people: [6, 10]

simulated:
  split: {bags: 1}
  learner:
    extra_trees: null
    xgboost_one_cut: null
    xgboost: {rounds: 8, learning_rate: 0.4, max_depth: 3, max_columns: 60}
    network: {steps: 60, batch_ticks: 256, width: 32, bags: 1}
  stack: {stacker: null}
  smooth: {calibration: null, neighbours: null}
