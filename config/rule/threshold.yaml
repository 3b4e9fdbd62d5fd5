# The best threshold on one smoothed feature, for ticks that are samples.
threshold:
  _target_: wearlab.learn.tiny_tree.TinyTree
  leaves: 2
  around: 5
