# The SPHERE challenge's weighted Brier score.
headline: brier
metrics:
  brier:
    _target_: wearlab.evaluate.metrics.Brier
    # The challenge's weights, which the Bristol release lacks.
    class_weights: [
      1.35298455691, 1.38684574053, 1.59587388404, 1.35318713948, 0.347783666015,
      0.661081706198, 1.04723628621, 0.398865222651, 0.207586320237, 1.50578335208,
      0.110181365961, 1.07803284435, 1.36560417316, 1.17024113802, 1.1933637414,
      1.1803704493, 1.34414875433, 1.11683830693, 1.08083910312, 0.503152249073,
    ]
  accuracy:
    _target_: wearlab.evaluate.metrics.Accuracy
  f1:
    _target_: wearlab.evaluate.metrics.Macro
