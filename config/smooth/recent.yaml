# The mean of each prediction and the two before it.
recent:  # earlier windows only, so that a live prediction waits for nothing
  _target_: wearlab.smooth.temporal.Neighbours
  before: 2
  after: 0
  fitted: false
  refit: true
