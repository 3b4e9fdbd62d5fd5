# A small network on past samples only.
network:
  _target_: wearlab.learn.sliding.Sliding
  before: 60
  after: 0
  hidden: [32, 16]
  rounds: 30
  rows: 30000
  penalty: 0.02
  favour: [1.0, 4.0]
  variations:
    _target_: wearlab.learn.variations.Variations
    pace: 1.6
    hurry: 5.0
    gain: 1.4
    crosstalk: 0.2
    optional: [gyroscope_*]
