# A random forest on five statistics of each channel.
plain_forest:
  _target_: wearlab.learn.forest.Forest
  inputs: [statistics]
  sample_ticks: 20000
  min_samples_leaf: 1
