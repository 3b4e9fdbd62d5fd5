# Extremely randomised trees, and logistic regression.
extra_trees:
  _target_: wearlab.learn.forest.Forest
  kind: extra
  trees: 100
  min_samples_leaf: 2
  refit: true
logistic:
  _target_: wearlab.learn.linear.Logistic
  alpha: 0.01
  refit: true
