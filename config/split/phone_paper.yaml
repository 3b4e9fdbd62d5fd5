folds:
  _target_: wearlab.split.folds.BySubset
  held_out: validation
