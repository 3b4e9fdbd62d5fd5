# @package _global_
defaults:
  - override /data: gait
  - override /clean: steps
  - override /label: steps
  - override /features: foot_frame
  - override /rule: threshold
  - override /learner: steps
  - override /evaluate: steps

about:
  study: steps
  title: Steps from a sensor that may sit any way on either foot
  question: When did each step start and end?
  caveats:
    - The real data is walking. It stands in for skiing, of which no labelled recordings are public.
    - The sensor must be on the foot. On the shank the model finds wrong steps.
    - The settings were chosen in a few trials on these same folds, so the score is slightly optimistic.

companions: ["data=gait_pole"]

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
    network: {hidden: [32], rounds: 8}
