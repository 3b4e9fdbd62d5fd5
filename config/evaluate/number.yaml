# The errors of a number, and how often its interval holds.
headline: mae
metrics:
  mae: {_target_: wearlab.evaluate.numbers.Mae}
  rmse: {_target_: wearlab.evaluate.numbers.Rmse}
  r2: {_target_: wearlab.evaluate.numbers.R2}
  bias: {_target_: wearlab.evaluate.numbers.Bias}
  coverage: {_target_: wearlab.evaluate.numbers.Coverage}
  interval_width: {_target_: wearlab.evaluate.numbers.IntervalWidth}
