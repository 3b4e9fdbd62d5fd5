# The ten first-level models, in the order of the report.
naive_bayes:
  _target_: wearlab.learn.linear.NaiveBayes
  temperature: 100.0
  inputs: &with_rooms [engineered, room]
ridge:
  _target_: wearlab.learn.linear.Ridge
  alpha: 10000.0
  inputs: *with_rooms
  over: prior
logistic:
  _target_: wearlab.learn.linear.Logistic
  alpha: 0.1
  iterations: 40
  inputs: *with_rooms
  over: prior
forest_plain:
  _target_: wearlab.learn.forest.Forest
  trees: 60
  min_samples_leaf: 5
  inputs: [plain]
  over: prior
forest_engineered:
  _target_: wearlab.learn.forest.Forest
  trees: 60
  min_samples_leaf: 5
  inputs: [engineered]
forest:
  _target_: wearlab.learn.forest.Forest
  trees: 60
  min_samples_leaf: 5
  inputs: *with_rooms
extra_trees:
  _target_: wearlab.learn.forest.Forest
  kind: extra
  trees: 60
  min_samples_leaf: 5
  inputs: *with_rooms
xgboost: &boosting
  _target_: wearlab.learn.boosting.Boosting
  objective: hard
  rounds: 120
  learning_rate: 0.07
  max_depth: 6
  min_child_weight: 3
  colsample_bytree: 0.15
  subsample: 0.7
  reg_lambda: 5
  max_columns: 600
  class_weights: ${evaluate.metrics.brier.class_weights}
  inputs: *with_rooms
  over: forest
xgboost_duplicated:
  <<: *boosting
  objective: duplicated
  rounds: 70
  warm_up: 15
  min_child_weight: 0.3
  reg_lambda: 1
  over: xgboost
xgboost_brier:
  <<: *boosting
  objective: brier
  rounds: 80
  warm_up: 15
  min_child_weight: 0.3
  reg_lambda: 1
  over: xgboost
