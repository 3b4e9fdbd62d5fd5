# @package _global_
defaults:
  - override /data: gait_back
  - override /clean: even
  - override /label: landings
  - override /features: trunk_frame
  - override /rule: peaks
  - override /learner: lower_back
  - override /evaluate: lower_back

about:
  study: lower_back
  title: Landings of both feet, from an accelerometer that may sit any way on the lower back
  question: When did a foot land?
  caveats:
    - These are healthy people walking in a corridor. Daily life is harder; see docs/lower-back.md.

rule:
  peaks: {columns: [up], height: 0.2, apart_s: 0.35}

simulated:
  about: {caveats: []}
  data:
    source:
      _target_: wearlab.study.folder.StudyFolder
      variable: step
      default_label: step
      background: none
  split:
    folds: {groups: 2}
  learner:
    network: {hidden: [16], rounds: 8}
