# Extremely randomised trees.
forest:
  _target_: wearlab.learn.forest.Forest
  kind: extra
  trees: 100
