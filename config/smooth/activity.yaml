# A hidden Markov model weighs each prediction with its neighbours; then rare classes are raised.
neighbours:
  _target_: wearlab.smooth.temporal.Hmm
  refit: true
  evidence: 0.8
  fitted: false
balance:
  _target_: wearlab.smooth.calibrate.Balance
  refit: true
  strength: 0.5
