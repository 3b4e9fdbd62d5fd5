# The geometric mean of all learners' probabilities, weighted so that it matches the best of them.
pool:
  _target_: wearlab.learn.blend.Pool
  refit: true
  initial_weights: {linear: 2.0}
  weights: {linear: null}
