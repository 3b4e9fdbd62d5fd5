# For an outcome, class or number: few rows with many features.
kernel_ridge:
  _target_: wearlab.learn.kernel.KernelRidge
  refit: true
  sample_ticks: 3000
  apart: [covariate_*]
