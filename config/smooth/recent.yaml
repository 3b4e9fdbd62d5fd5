# The mean of each answer and the two before it.
recent:  # earlier windows only, so that a live answer waits for nothing
  _target_: wearlab.smooth.temporal.Neighbours
  before: 2
  after: 0
  fitted: false
  refit: true
