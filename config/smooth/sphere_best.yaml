# Three ways to refine the blend, side by side. The last gives the predictions.
calibration:
  _target_: wearlab.smooth.calibrate.Calibrate
  penalty: 0.01
  <<: &of_the_blend
    class_weights: ${evaluate.metrics.brier.class_weights}
    inputs: [blend]
    over: blend
neighbours:
  _target_: wearlab.smooth.temporal.Neighbours
  <<: *of_the_blend
hmm:
  _target_: wearlab.smooth.temporal.Hmm
  evidence: 1.0
  <<: *of_the_blend
