# @package _global_
defaults:
  - override /data: gait
  - override /clean: steps
  - override /label: steps
  - override /features: steps_v2
  - override /rule: threshold
  - override /learner: steps_paper
  - override /evaluate: steps

about:
  study: steps
  title: Steps from lagged acceleration and gradient boosting, as a ski team found them
  question: When did each step start and end?
  caveats:
    - The real data is walking. It stands in for skiing, of which no labelled recordings are public.
    - The recipe reads the sensor's own axes, so the sensor must sit as it did in training.
    - Each model learns from a random sample of the ticks, as scikit-learn's boosting is slow.

rule:
  threshold: {around: 20}

companions: ["features=steps_v1", "data=gait_pole", "data=gait_pole features=steps_v1"]

simulated:
  about: {caveats: []}
  data:
    source:
      _target_: wearlab.study.folder.StudyFolder
      sites: first
      variable: step
      default_label: step
      background: none
  split:
    folds: {groups: 2}
  learner:
    boosting: {rows: 1000}
