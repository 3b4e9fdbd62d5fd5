# For an outcome, class or number: few rows with many features.
kernel_ridge:
  _target_: wearlab.learn.kernel.KernelRidge
  refit: true
  sample_ticks: 3000
  penalty: 0.1
  gaussian: 0.0
  apart: [covariate_*]
