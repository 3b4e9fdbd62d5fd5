# Boosted trees, whose size does not grow with the study's.
compact:
  _target_: wearlab.learn.boosting.Boosting
  sample_ticks: 100000
  rounds: 120
  learning_rate: 0.12
  max_depth: 5
  min_child_weight: 0.5
  colsample_bytree: 0.3
  subsample: 0.8
  max_trees: 3000
