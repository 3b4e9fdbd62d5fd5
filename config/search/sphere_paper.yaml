# Grids for XGBoost and the stacker.
xgboost:
  grid:
    max_depth: [4, 6]
    min_child_weight: [1, 5]
    colsample_bytree: [0.1, 0.3]
    subsample: [0.6, 0.9]
  trial: {rounds: 10, learning_rate: 0.3, max_columns: 200}
  finalists: 2
  early_stopping: true
stacker:
  grid:
    max_depth: [2, 3]
    min_child_weight: [1, 5]
  early_stopping: true
