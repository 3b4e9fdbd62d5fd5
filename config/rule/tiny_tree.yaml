# A decision tree with one leaf a class, and at least four.
tiny_tree:
  _target_: wearlab.learn.rules.TinyTree
