# A windowed MLP on the samples before and after.
network:
  _target_: wearlab.learn.mlp.WindowedMlp
  before: 60
  after: 60
  hidden: [128, 64]
  rounds: 50
  rows: 30000
  penalty: 0.01
  variations:
    _target_: wearlab.learn.augmentation.Augmentation
    pace: 1.3
    hurry: 4.0
    gain: 1.6
    blur: 1.5
    crosstalk: 0.25
    placement:
      _target_: wearlab.features.body_frame.AlongTheFoot
    optional: [gyroscope_*]
    signless: [acceleration_lengthwise, gyroscope_pitch]
