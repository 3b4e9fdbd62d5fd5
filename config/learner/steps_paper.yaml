# scikit-learn's gradient boosting, on a sample of the ticks.
boosting:
  _target_: wearlab.learn.wrappers.Subsampled
  rows: 8000
  learner:
    _target_: wearlab.learn.wrappers.Classifier
    estimator:
      _target_: sklearn.ensemble.GradientBoostingClassifier
