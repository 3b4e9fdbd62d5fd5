xgboost:
  grid:
    max_depth: [4, 6]
    min_child_weight: [1, 5]
    colsample_bytree: [0.2, 0.5]
    subsample: [0.6, 0.9]
  trial: {rounds: 8, learning_rate: 0.5}
  finalists: 2
  early_stopping: true
stacker:
  grid:
    max_depth: [2, 3, 4]
    min_child_weight: [5, 20]
  trial: {rounds: 12, learning_rate: 0.4}
  finalists: 2
  early_stopping: true
