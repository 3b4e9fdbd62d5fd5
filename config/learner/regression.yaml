# For a number: a tracker in case it is a frequency, boosted trees, and a small network.
tracker:
  _target_: wearlab.learn.tracker.FrequencyTracker
  refit: true
  sample_ticks: 6000
trees:
  _target_: wearlab.learn.regressors.RegressionTrees
  over: prior
  refit: true
  sample_ticks: 30000
  without: ["*_spectrum@*"]
network:
  _target_: wearlab.learn.regressors.RegressionNetwork
  over: prior
  refit: true
  sample_ticks: 100000
  without: ["*_spectrum@*", "*acceleration_[xyz]_*", "*gyroscope_[xyz]_*"]  # mountings differ
