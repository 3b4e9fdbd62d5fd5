# Accuracy, with figures of each runner's strides.
headline: accuracy
metrics:
  accuracy:
    _target_: wearlab.evaluate.metrics.Accuracy
  f1:
    _target_: wearlab.evaluate.metrics.Macro
  false_alarms:
    _target_: wearlab.evaluate.metrics.FalseAlarms
figures:
  timeline:
    _target_: wearlab.evaluate.figures.Timeline
    step: afterwards
    features: stride
  convergence:
    _target_: wearlab.evaluate.figures.Convergence
    step: afterwards
    features: stride
