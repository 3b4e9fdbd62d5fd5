# Ridge regression on the same features, for a number.
linear:
  _target_: wearlab.learn.regressors.RidgeRegression
  sample_ticks: 50000
