average:
  _target_: wearlab.smooth.neighbours.Neighbours
  before: 4
  after: 0
  fitted: false
  refit: true
