# Predicts the room, as a feature.
# Only training knows the room. Each person's is predicted by a model of the other nine, and a
# new recording gets the mean of the ten models.
room:
  _target_: wearlab.learn.forest.Forest
  kind: extra
  trees: 30
  min_samples_leaf: 5
  target: room
  inputs: [engineered]
  folds:
    _target_: wearlab.split.folds.ByPerson
    groups: each
