# The study's own two folders, which have the same people.
folds:
  _target_: wearlab.split.folds.BySubset
  held_out: validation
