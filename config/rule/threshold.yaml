# The best threshold on one smoothed feature, for ticks that are samples.
threshold:
  _target_: wearlab.learn.rules.TinyTree
  leaves: 2
  around: 5
