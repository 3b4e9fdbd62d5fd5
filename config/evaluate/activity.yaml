# Macro F1, accuracy and the Brier score.
headline: f1
metrics:
  f1:
    _target_: wearlab.evaluate.metrics.Macro
  accuracy:
    _target_: wearlab.evaluate.metrics.Accuracy
  brier:
    _target_: wearlab.evaluate.metrics.Brier
