# One SVM for each runner.
svms:
  _target_: wearlab.learn.svm.SvmEnsemble
  costs: [1.0, 10.0, 100.0]
  gammas: [0.03, 0.1, 0.5]
  rows: 3000
  refit: true
