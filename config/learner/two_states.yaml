# The same person's Gaussians, inferred three ways; the last gives the predictions.
mixture:
  _target_: wearlab.learn.fatigue.TwoStates
  chain: none
  components: ${learner.afterwards.components}
  refit: true
live:
  _target_: wearlab.learn.fatigue.TwoStates
  chain: forward
  components: ${learner.afterwards.components}
  blended: ${learner.afterwards.blended}
  least_kept: ${learner.afterwards.least_kept}
  refit: true
afterwards:
  _target_: wearlab.learn.fatigue.TwoStates
  chain: forward_backward
  components: null
  blended: false
  least_kept: 0.0
  refit: true
