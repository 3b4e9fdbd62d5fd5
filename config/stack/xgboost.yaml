# Boosted trees on the learners' predictions.
stacker:
  _target_: wearlab.learn.boosting.Boosting
  # Trees alone cannot average their inputs well, and score worse than the best of them.
  start:
    _target_: wearlab.learn.blend.Blend
    class_weights: ${..class_weights}
  objective: brier
  rounds: 40
  learning_rate: 0.05
  max_depth: 3
  min_child_weight: 2
  colsample_bytree: 0.3
  subsample: 0.5
  reg_lambda: 20
  class_weights: ${oc.select:evaluate.metrics.brier.class_weights,null}
