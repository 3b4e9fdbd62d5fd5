# For a number: an average over neighbouring ticks, as far as that helps, and a 90 % interval.
neighbours:
  _target_: wearlab.smooth.numbers.WeightedMean
  refit: true
  sample_ticks: 50000
  ticks: 4
interval:
  _target_: wearlab.smooth.numbers.Conformal
  refit: true
  level: 0.9
