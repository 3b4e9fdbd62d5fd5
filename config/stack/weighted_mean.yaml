# For a number: the weighted mean of the learners that errs least on held-out people.
blend:
  _target_: wearlab.smooth.numbers.WeightedMean
  refit: true
  sample_ticks: 50000
