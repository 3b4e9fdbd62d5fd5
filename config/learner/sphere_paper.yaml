# The ten first-level models. Those that state no inputs read the engineered features and rooms.
forest_plain:
  _target_: wearlab.learn.forest.Forest
  trees: 60
  inputs: [plain]
forest_engineered:
  _target_: wearlab.learn.forest.Forest
  trees: 60
  inputs: [engineered]
forest:
  _target_: wearlab.learn.forest.Forest
  trees: 60
  inputs: [engineered, room]
extra_trees:
  _target_: wearlab.learn.forest.Forest
  kind: extra
  trees: 60
  inputs: [engineered, room]
ridge:
  _target_: wearlab.learn.linear.Ridge
  inputs: [engineered, room]
  over: forest
logistic:
  _target_: wearlab.learn.linear.Logistic
  inputs: [engineered, room]
  over: forest
naive_bayes:
  _target_: wearlab.learn.linear.NaiveBayes
  temperature: 100.0
  inputs: [engineered, room]
  over: forest
xgboost:
  _target_: wearlab.learn.boosting.Boosting
  objective: hard
  inputs: [engineered, room]
  over: forest
xgboost_duplicated:
  _target_: wearlab.learn.boosting.Boosting
  objective: duplicated
  class_weights: ${evaluate.metrics.brier.class_weights}
  inputs: [engineered, room]
  over: xgboost
xgboost_brier:
  _target_: wearlab.learn.boosting.Boosting
  objective: brier
  class_weights: ${evaluate.metrics.brier.class_weights}
  inputs: [engineered, room]
  over: xgboost
