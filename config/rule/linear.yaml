# Ridge regression on the same features, for a number.
linear:
  _target_: wearlab.learn.regressors.Ridge
  sample_ticks: 50000
