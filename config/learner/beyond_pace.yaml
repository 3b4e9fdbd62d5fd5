# Two states of the strides with their pace regressed out, inferred three ways.
# The last gives the predictions.
mixture:
  _target_: wearlab.learn.fatigue.PaceAdjustedStates
  chain: none
  components: 5
  refit: true
live:
  _target_: wearlab.learn.fatigue.PaceAdjustedStates
  chain: forward
  components: ${learner.afterwards.components}
  blended: ${learner.afterwards.blended}
  least_kept: ${learner.afterwards.least_kept}
  refit: true
afterwards:
  _target_: wearlab.learn.fatigue.PaceAdjustedStates
  chain: forward_backward
  components: null
  blended: true
  least_kept: 0.995
  refit: true
