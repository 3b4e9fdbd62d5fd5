# Macro F1, precision, recall, accuracy and the Brier score.
headline: f1
metrics:
  f1:
    _target_: wearlab.evaluate.metrics.Macro
  precision:
    _target_: wearlab.evaluate.metrics.Macro
    of: precision
  recall:
    _target_: wearlab.evaluate.metrics.Macro
    of: recall
  accuracy:
    _target_: wearlab.evaluate.metrics.Accuracy
  brier:
    _target_: wearlab.evaluate.metrics.Brier
