# Boosted trees and temporal networks.

# The first two are for comparison only: no later step reads them.
extra_trees:
  _target_: wearlab.learn.forest.Forest
  kind: extra
  trees: 40
  max_features: 0.15
  min_samples_leaf: 4
  bags: 1
  inputs: [summaries]

xgboost_one_cut: &boosting
  _target_: wearlab.learn.boosting.Boosting
  rounds: 70
  learning_rate: 0.12
  min_child_weight: 3
  colsample_bytree: 0.3
  subsample: 0.7
  reg_lambda: 5
  max_columns: 200
  bags: 1
  inputs: [summaries]

xgboost:
  <<: *boosting
  bags: ${split.bags}

network:
  _target_: wearlab.learn.network.learner.Network
  sensors:
    # The wrist keeps time, and the network learns to allow for cameras that disagree with it.
    wrist:
      _target_: wearlab.learn.network.inputs.Sensor
      channels: [acceleration_*, jerk_*]
      blocks: 3
      align_s: 4
      clock_s: 0.05
      dropout: 0.1
      mirrored: [acceleration_x, acceleration_y]
      vectors: [acceleration_x, acceleration_y, acceleration_z]
      rotation_deg: 10
    cameras:
      _target_: wearlab.learn.network.inputs.Sensor
      channels: [body_*, speed_*, video_*]
      align_s: 4
      clock_s: 0.35
      dropout: 0.1
    rooms:
      _target_: wearlab.learn.network.inputs.Sensor
      channels: [rssi_*, pir_*]
      width: 16
      blocks: 1
      clock_s: 0.3
      offset: 0.2
      dropout: 0.1
  recurrent: true
  steps: 900
  crop_ticks: [10, 30]
  brier_share: 0.3
  class_weights: ${evaluate.metrics.brier.class_weights}
  bags: 5  # more networks gain more than longer or wider ones
  threads: 25  # one for each fold and bag
  inputs: [grid]
