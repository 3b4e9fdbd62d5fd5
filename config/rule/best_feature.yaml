# For an outcome: a line through the one feature that best fits the number, or each pair of classes.
best_feature:
  _target_: wearlab.learn.kernel.KernelRidge
  sample_ticks: 3000
  columns: 1
  gaussian: 0.0
