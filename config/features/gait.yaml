# Pace, regularity, intensity and asymmetry for every motion sensor, and any covariates.
gait:
  extractors:
    gait:
      _target_: wearlab.features.gait.GaitMeasures
    covariates:
      _target_: wearlab.features.pooling.Covariates
