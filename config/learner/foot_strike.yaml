# A windowed MLP on past samples only.
network:
  _target_: wearlab.learn.mlp.WindowedMlp
  before: 80
  after: 0
  hidden: [64, 32]
  rounds: 45
  rows: 30000
  penalty: 0.04
  favour: [1.0, 13.0]
  graded: true
  variations:
    _target_: wearlab.learn.augmentation.Augmentation
    pace: 1.8
    hurry: 6.0
    gain: 1.5
    unsteady: 1.1
    filtered: 0.2
    filtered_lag: 8
    crosstalk: 0.25
    optional: [gyroscope_*]
