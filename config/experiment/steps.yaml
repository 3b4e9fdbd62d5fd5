# @package _global_
defaults:
  - override /data: gait
  - override /clean: steps
  - override /label: steps
  - override /evaluate: steps

about:
  study: steps
  title: Steps from a sensor that may sit any way on either foot
  question: When did each step start and end?
  caveats:
    - The real data is walking. It stands in for skiing, of which no labelled recordings are public.
    - The sensor must be on the foot. On the shank the model finds wrong steps.
    - The settings were chosen in a few trials on these same folds, so the score is slightly optimistic.

features:
  foot:
    extractors:
      frame:
        _target_: wearlab.features.foot.FootFrame

learner:
  network:
    _target_: wearlab.learn.sliding.Sliding
    before: 60
    after: 60
    hidden: [128, 64]
    rounds: 50
    rows: 30000
    penalty: 0.01
    variations:
      _target_: wearlab.learn.variations.Variations
      pace: 1.3
      hurry: 4.0
      gain: 1.6
      blur: 1.5
      crosstalk: 0.25
      placement:
        _target_: wearlab.features.foot.AlongTheFoot
      optional: [gyroscope_*]
      signless: [acceleration_lengthwise, gyroscope_pitch]

companions: ["data=gait_pole"]

simulated:
  about: {caveats: []}
  data:
    source:
      _target_: wearlab.datasets.folder.study.StudyFolder
      variable: step
      default_label: step
      background: none
  split:
    folds: {groups: 2}
  learner:
    network: {hidden: [32], rounds: 8}
