stacker:
  _target_: wearlab.learn.boosting.Boosting
  class_weights: ${evaluate.metrics.brier.class_weights}
