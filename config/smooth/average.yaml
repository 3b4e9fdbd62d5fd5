# The mean of each prediction and the four before it.
average:
  _target_: wearlab.smooth.temporal.Neighbours
  before: 4
  after: 0
  fitted: false
  refit: true
