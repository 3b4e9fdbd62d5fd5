# The geometric mean of all learners' probabilities. weights.linear=null fits the weights.
pool:
  _target_: wearlab.learn.blend.Pool
  refit: true
  initial_weights: {linear: 2.0}
  weights: {linear: 2.0}
