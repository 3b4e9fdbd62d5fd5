# The geometric mean of all learners' probabilities.
pool:
  _target_: wearlab.learn.blend.Pool
  refit: true
  weights: {linear: 2.0}
