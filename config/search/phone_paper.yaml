# The authors' grid, judged on the held-out folder.
svm:
  metric: accuracy
  grid:
    estimator:
      kernel: [linear, rbf]
      C: &powers [0.0001, 0.001, 0.01, 0.1, 1.0]
      gamma: *powers
