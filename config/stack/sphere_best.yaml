# A blend of XGBoost and the network, beside a stacker.
defaults:
  - xgboost
  - _self_

# For comparison only: no later step reads it.
stacker:
  inputs: [xgboost, network]
  over: network

# The extra trees add nothing to these two, and would be most of the saved model's size.
blend:
  _target_: wearlab.learn.blend.Blend
  class_weights: ${evaluate.metrics.brier.class_weights}
  inputs: [xgboost, network]
  over: network
