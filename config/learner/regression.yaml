# For a number: boosted trees, a small network, and a tracker in case it is a frequency.
trees:
  _target_: wearlab.learn.regressors.RegressionTrees
  refit: true
  sample_ticks: 30000
  without: ["*_spectrum@*"]
network:
  _target_: wearlab.learn.regressors.RegressionNetwork
  over: prior
  refit: true
  sample_ticks: 100000
  without: ["*_spectrum@*", "*acceleration_[xyz]_*", "*gyroscope_[xyz]_*"]  # mountings differ
tracker:
  _target_: wearlab.learn.tracker.FrequencyTracker
  over: prior
  refit: true
  sample_ticks: 6000
