# A fitted mean of each prediction, two before and two after it.
neighbours:
  _target_: wearlab.smooth.temporal.Neighbours
  before: 2
  after: 2
  fitted: true
  class_weights: ${oc.select:evaluate.metrics.brier.class_weights,null}
