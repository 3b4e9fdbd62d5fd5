# A model for each person learns from the start of their recordings, and is scored on the rest.
break_at: ${split.folds.training}
folds:
  _target_: wearlab.split.within.WithinPerson
  training: 0.7
