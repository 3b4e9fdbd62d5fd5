# The geometric mean of all learners' probabilities. Its weights are fitted, unless one is given.
pool:
  _target_: wearlab.learn.blend.Pool
  refit: true
  initial_weights: {linear: 2.0}
  weights: {linear: null}
