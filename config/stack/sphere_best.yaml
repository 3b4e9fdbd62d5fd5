blend:
  _target_: wearlab.learn.blend.Blend
  class_weights: ${evaluate.metrics.brier.class_weights}

# For comparison only: no later step reads it.
stacker:
  _target_: wearlab.learn.wrappers.WithNeighbours
  ticks: [1]
  learner:
    _target_: wearlab.learn.boosting.Boosting
    rounds: 60
    learning_rate: 0.12
    max_depth: 3
    min_child_weight: 10
    colsample_bytree: 0.4
    subsample: 0.7
    reg_lambda: 10
