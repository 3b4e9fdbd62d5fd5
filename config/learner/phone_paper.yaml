# One SVM.
svm:
  _target_: wearlab.learn.wrappers.Classifier
  standardise: false
  estimator:
    _target_: sklearn.svm.SVC
    kernel: rbf
    C: 1.0
    gamma: 0.0001
