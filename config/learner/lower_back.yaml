# A windowed MLP on the samples before and after, augmented with slow, soft and halting steps too.
network:
  _target_: wearlab.learn.mlp.WindowedMlp
  before: 80
  after: 80
  hidden: [48, 24]
  rounds: 15
  rows: 20000
  penalty: 0.02
  variations:
    _target_: wearlab.learn.augmentation.Augmentation
    pace: 1.8
    gain: 3.0
    unsteady: 1.5
    blur: 4.0
    crosstalk: 0.3
    signless: [sideways_*]
